package cli

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	goruntime "runtime"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// maxAskedArguments is how many characters of them a question shows at first.
const maxAskedArguments = 2000

// isTTY errs the other way from isTerminal: /dev/null is nobody to ask.
func isTTY(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// keyboard returns where a user who can see stderr would type, or nil.
func (a *app) keyboard(usedStdin bool) io.Reader {
	switch {
	case !isTTY(a.terminal):
		return nil
	case isTTY(a.stdin):
		return a.stdin
	case !usedStdin:
		return nil
	}
	name := "/dev/tty"
	if goruntime.GOOS == "windows" {
		name = "CONIN$"
	}
	if f, err := os.Open(name); err == nil { // it closes with the process
		return f
	}
	return nil
}

// terminalAsker puts one question at a time.
type terminalAsker struct {
	keyboard *bufio.Reader
	out      *runOutput
	// typed has the line being read, which may outlast its question.
	typed  chan string
	always map[string]bool
}

func newTerminalAsker(keyboard io.Reader, out *runOutput) *terminalAsker {
	return &terminalAsker{keyboard: bufio.NewReader(keyboard), out: out, always: map[string]bool{}}
}

func (t *terminalAsker) ask(ctx context.Context, c agent.Call) bool {
	if t.always[c.Tool] {
		return true
	}
	defer t.out.hold()()
	t.dropTypedAhead(ctx)
	say := func(format string, args ...any) { _, _ = fmt.Fprintf(t.out.stderr, format, args...) }
	// Only JSON's own white space is dropped, so nothing in a value is hidden.
	whole := strings.NewReplacer("\n", "", "\r", "", "\t", "").Replace(string(c.Arguments))
	for shown := fmt.Sprintf("%.*s", maxAskedArguments, whole); ; {
		if say("%s %s\n", summary(c.Tool), shown); shown != whole {
			say("%d more bytes are not shown. Type v to view them.\n", len(whole)-len(shown))
		}
		say("Allow this call? [y]es, [N]o, [a]lways for %s in this run: ", summary(c.Tool))
		switch answer, ok := t.line(ctx); strings.ToLower(strings.TrimSpace(answer)) {
		case "a", "always":
			t.always[c.Tool] = true
			return true
		case "y", "yes":
			return true
		case "v":
			shown = whole
		default:
			if !ok {
				say("\n")
			}
			return false
		}
	}
}

// dropTypedAhead reads until the keyboard is still. A line from before a question is no answer to it.
func (t *terminalAsker) dropTypedAhead(ctx context.Context) {
	for more := true; more; {
		still, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
		_, more = t.line(still)
		cancel()
	}
}

func (t *terminalAsker) line(ctx context.Context) (_ string, ok bool) {
	if t.typed == nil {
		typed := make(chan string, 1)
		t.typed = typed
		go func() {
			line, _ := t.keyboard.ReadString('\n')
			typed <- line
		}()
	}
	select {
	case line := <-t.typed:
		t.typed = nil
		return line, strings.HasSuffix(line, "\n")
	case <-ctx.Done():
		return "", false
	}
}
