//go:build interop

package agenttest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var exited = regexp.MustCompile(`exit code \d`)

// terminal is a tmux server of a test's own, with one window.
type terminal struct {
	t      *testing.T
	socket string
}

// inTerminal runs the command with no environment but env. When it ends, the window shows its exit code.
func inTerminal(t *testing.T, env []string, args ...string) terminal {
	t.Helper()
	// The path of a socket must be short.
	dir, err := os.MkdirTemp("", "tmux")
	if err != nil {
		t.Fatal(err)
	}
	term := terminal{t, filepath.Join(dir, "socket")}
	t.Cleanup(func() {
		_, _ = exec.Command("tmux", "-S", term.socket, "kill-server").Run(), os.RemoveAll(dir)
	})
	script := `echo $$ > "$0"; exec "$@"`
	cmd := exec.Command("tmux", append([]string{
		"-u", "-S", term.socket, "-f", os.DevNull, "new-session", "-d", "-x", "90", "-y", "40",
		"sh", "-c", `"$@"; echo "exit code $?"; read line`, "sh", "sh", "-c", script, filepath.Join(dir, "pid"), binary,
	}, args...)...)
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "LANG=C.UTF-8"}, env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("tmux: %v: %s", err, out)
	}
	return term
}

func (term terminal) tmux(args ...string) string {
	term.t.Helper()
	out, err := exec.Command("tmux", append([]string{"-u", "-S", term.socket}, args...)...).CombinedOutput()
	if err != nil {
		term.t.Fatalf("tmux %s: %v: %s", args[0], err, out)
	}
	return string(out)
}

func (term terminal) screen() string { return term.tmux("capture-pane", "-p") }

func (term terminal) press(keys ...string) { term.tmux(append([]string{"send-keys"}, keys...)...) }

func (term terminal) write(text string) { term.tmux("send-keys", "-l", "--", text) }

func (term terminal) paste(text string) {
	term.tmux("set-buffer", "--", text)
	term.tmux("paste-buffer", "-p")
}

func (term terminal) resize(width, height int) {
	term.tmux("resize-window", "-x", fmt.Sprint(width), "-y", fmt.Sprint(height))
}

// see waits until the screen has all the texts at once, and returns it.
func (term terminal) see(texts ...string) string {
	term.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		screen, missing := term.screen(), ""
		for _, text := range texts {
			if !strings.Contains(screen, text) {
				missing = text
			}
		}
		if missing == "" {
			term.t.Logf("\n%s", strings.TrimRight(screen, "\n"))
			return screen
		} else if time.Now().After(deadline) || exited.MatchString(screen) {
			term.t.Fatalf("the screen lacks %q:\n%s", missing, screen)
		}
	}
}

// signal sends one to the command.
func (term terminal) signal(name string) {
	term.t.Helper()
	pid := filepath.Join(filepath.Dir(term.socket), "pid")
	if out, err := exec.Command("sh", "-c", `kill -s "$0" "$(cat "$1")"`, name, pid).CombinedOutput(); err != nil {
		term.t.Fatalf("kill: %v: %s", err, out)
	}
}
