package skillinstall

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

const cloneTime = 10 * time.Minute

var (
	scpForm = lazy.Regexp(`^\w[\w.-]*@\w[\w.-]*:[\w./~]`)
	refForm = lazy.Regexp(`^\w[\w./-]*$`)
)

// IsGit reports whether a source is meant for git, by its text alone.
func IsGit(source string) bool {
	return scpForm().MatchString(source) || strings.Contains(source, "://") && !strings.HasPrefix(source, "oci://")
}

// protocolOf returns the one protocol that git may use for a repository.
func protocolOf(repository string) (string, error) {
	if scpForm().MatchString(repository) {
		return "ssh", nil
	}
	u, err := url.Parse(repository)
	if err != nil || strings.HasPrefix(u.Host, "-") {
		return "", errors.New("its URL is not valid")
	}
	if _, password := u.User.Password(); password || u.User != nil && u.Scheme != "ssh" {
		return "", errors.New("its URL holds credentials, which would be recorded; use a git credential helper")
	}
	if u.Scheme == "http" && net.ParseIP(u.Hostname()).IsLoopback() || slices.Contains([]string{"https", "ssh", "file"}, u.Scheme) {
		return u.Scheme, nil
	}
	return "", fmt.Errorf("%.20q is not a protocol to install by; use https, ssh or file", u.Scheme)
}

// AddGit copies the files of URL or URL#REF, where REF is a branch or a tag.
func (t *Tree) AddGit(ctx context.Context, source string) error {
	repository, ref, _ := strings.Cut(source, "#")
	protocol, err := protocolOf(repository)
	if err != nil {
		return err
	}
	args := []string{
		"-c", "core.hooksPath=" + os.DevNull, "-c", "core.fsmonitor=false", "-c", "core.autocrlf=false", "-c", "credential.interactive=false",
		"clone", "--quiet", "--depth=1", "--no-recurse-submodules", "--template=",
	}
	if ref != "" {
		if !refForm().MatchString(ref) {
			return fmt.Errorf("%.80q is not the name of a branch or a tag", ref)
		}
		args = append(args, "--branch="+ref)
	}
	ctx, cancel := context.WithTimeout(ctx, cloneTime)
	defer cancel()
	cmd := exec.CommandContext(ctx, "git", append(args, "--", repository, t.scratch)...)
	// Inside a git hook, these would point the clone at the user's own repository.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		name, _, _ := strings.Cut(v, "=")
		return slices.Contains([]string{"GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_OBJECT_DIRECTORY"}, name)
	})
	cmd.Env = append(cmd.Env, "GIT_ALLOW_PROTOCOL="+protocol, "GIT_TERMINAL_PROMPT=0", "GIT_ASKPASS=", "GCM_INTERACTIVE=never",
		"GIT_LFS_SKIP_SMUDGE=1", "GIT_SSH_COMMAND=ssh -o BatchMode=yes")
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("git clone: %w: %.1000s", err, strings.TrimSpace(string(output)))
	}
	return t.AddFS(os.DirFS(t.scratch))
}
