package build

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// project is where compilers run.
type project struct {
	dir string
	log io.Writer
}

func (p project) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = p.dir
	// The children of a canceled compiler may still hold its pipes.
	cmd.WaitDelay = time.Second
	return cmd
}

// run logs and returns what cmd prints. It is logged in one piece, so that a
// filter never sees half a character.
func (p project) run(cmd *exec.Cmd) (string, error) {
	var output bytes.Buffer
	cmd.Stderr = &output
	if cmd.Stdout == nil {
		cmd.Stdout = &output
	}
	err := cmd.Run()
	if output.Len() > 0 {
		_, _ = io.WriteString(p.log, strings.TrimRight(output.String(), "\n")+"\n")
	}
	if err != nil {
		err = fmt.Errorf("%s failed: %w", filepath.Base(cmd.Path), err)
	}
	return output.String(), err
}

// installer has the command that installs a toolchain on each system.
type installer struct{ debian, darwin, windows string }

func (i installer) missing(what string) error {
	how := "On Debian or Ubuntu, run:\n  sudo apt-get install " + i.debian
	switch runtime.GOOS {
	case "darwin":
		how = "Run:\n  " + i.darwin
	case "windows":
		how = "Run:\n  " + i.windows
	}
	return fmt.Errorf("%s is missing. %s", what, how)
}

var plainWord = lazy.Regexp(`^[\pL\pN_./:+-]+$`)

// ShellPath returns a path as it is typed in a command.
func ShellPath(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	switch {
	case plainWord().MatchString(filepath.ToSlash(path)):
		return path
	case runtime.GOOS == "windows":
		return `"` + path + `"`
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
