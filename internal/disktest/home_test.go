//go:build interop && linux

package disktest

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

// commandVariable passes the built command to the process in the namespace.
const commandVariable = "DISKTEST_COMMAND"

// TestMain runs the tests again in a namespace, so that no mount outlasts them.
func TestMain(m *testing.M) {
	if os.Getenv(commandVariable) != "" {
		m.Run()
		return
	}
	binary, err := servertest.Binary()
	if err != nil {
		log.Fatal(err)
	}
	again := exec.Command("/proc/self/exe", os.Args[1:]...)
	again.Stdout, again.Stderr, again.Env = os.Stdout, os.Stderr, append(os.Environ(), commandVariable+"="+binary)
	again.SysProcAttr = asUser(0)
	again.SysProcAttr.Unshareflags = syscall.CLONE_NEWNS
	if err := again.Run(); err != nil {
		log.Fatalf("running the tests in a user and mount namespace: %v", err)
	}
}

// asUser has a process see our files as those of id. Only 0 may ignore their modes.
func asUser(id int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{ContainerID: id, HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{ContainerID: id, HostID: os.Getgid(), Size: 1}},
	}
}

// A home is a small file system of its own. Files to install come from elsewhere.
type home struct {
	*testing.T
	dir, elsewhere string
}

func newHome(t *testing.T) *home {
	h := &home{t, t.TempDir(), t.TempDir()}
	h.must(syscall.Mount("tmpfs", h.dir, "tmpfs", 0, "size=32m,mode=0700"))
	t.Cleanup(func() { h.must(syscall.Unmount(h.dir, syscall.MNT_DETACH)) })
	return h
}

// A hindrance keeps a home from being written, until it is lifted.
type hindrance struct {
	name, cause, fix string
	apply            func(*home) (lift func())
}

var (
	fullDisk = hindrance{"full", "no space left on device", "Free some space", func(h *home) func() { return h.fill(0) }}
	readOnly = hindrance{"read-only", "read-only file system", "Mount that disk for writing", func(h *home) func() {
		const remount = syscall.MS_REMOUNT | syscall.MS_BIND
		h.must(syscall.Mount("", h.dir, "", remount|syscall.MS_RDONLY, ""))
		return func() { h.must(syscall.Mount("", h.dir, "", remount, "")) }
	}}
	forbidden = hindrance{"forbidden", "permission denied", "Give this user the right", func(h *home) func() {
		h.must(exec.Command("chmod", "-R", "u-w", h.dir).Run())
		return func() { h.must(exec.Command("chmod", "-R", "u+w", h.dir).Run()) }
	}}
)

// underEach runs test once for each hindrance, on a new home.
func underEach(t *testing.T, test func(*home, hindrance)) {
	for _, x := range []hindrance{fullDisk, readOnly, forbidden} {
		t.Run(x.name, func(t *testing.T) { test(newHome(t), x) })
	}
}

// fill takes all the space but for spare bytes.
func (h *home) fill(spare int64) (lift func()) {
	filler := filepath.Join(h.dir, "filler")
	if err := os.WriteFile(filler, make([]byte, 33<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		h.Fatalf("filling the disk: %v", err)
	}
	info, err := os.Stat(filler)
	h.must(err)
	h.must(os.Truncate(filler, info.Size()-spare))
	return func() { h.must(os.Remove(filler)) }
}

// told checks that a message has the cause, the path and the fix.
func (h *home) told(x hindrance, what, message string) {
	h.Helper()
	h.Logf("%s: %s", what, message)
	h.has(what, message, x.cause, h.dir, x.fix)
}

func (h *home) has(what, text string, wants ...string) {
	h.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			h.Errorf("%s: want %q in: %s", what, want, text)
		}
	}
}

func (h *home) command(line string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	h.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, os.Getenv(commandVariable), strings.Fields(line)...)
	cmd.Dir, cmd.SysProcAttr = h.elsewhere, asUser(1000)
	cmd.Env = []string{"FORGE_WASM_HOME=" + h.dir, "HOME=" + h.elsewhere}
	return cmd
}

// run returns all that the command printed. It visits a page that login asks it to.
func (h *home) run(line string) (string, error) {
	cmd := h.command(line)
	pipe, err := cmd.StdoutPipe()
	h.must(err)
	cmd.Stderr = cmd.Stdout
	h.must(cmd.Start())
	var out strings.Builder
	for lines := bufio.NewScanner(pipe); lines.Scan(); {
		if page := strings.TrimSpace(lines.Text()); cmd.Args[1] == "login" && strings.HasPrefix(page, "http://127.0.0.1:") {
			res, err := http.Get(page)
			h.must(err)
			h.must(res.Body.Close())
		} else {
			fmt.Fprintln(&out, lines.Text())
		}
	}
	err = cmd.Wait()
	return strings.TrimSpace(out.String()), err
}

func (h *home) ok(line string, wants ...string) string {
	h.Helper()
	out, err := h.run(line)
	if err != nil {
		h.Errorf("%s: %v: %s", line, err, out)
	} else {
		h.has(line, out, wants...)
	}
	return out
}

func (h *home) put(dir, name string, data []byte) {
	path := filepath.Join(dir, name)
	h.must(os.MkdirAll(filepath.Dir(path), 0o700))
	h.must(os.WriteFile(path, data, 0o600))
}

// contents has the digest of each file that holds something, outside the cache.
func (h *home) contents() map[string]string {
	files := map[string]string{}
	h.must(fs.WalkDir(os.DirFS(h.dir), ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() || strings.HasPrefix(name, "cache/") || name == "filler" || name == "forge.db-shm" {
			return err
		}
		data, err := os.ReadFile(filepath.Join(h.dir, name))
		if len(data) > 0 {
			files[name] = fmt.Sprintf("%x", sha256.Sum256(data))
		}
		return err
	}))
	return files
}

func (h *home) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}
