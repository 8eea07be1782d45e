package cli

import (
	"context"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// typist is a screen whose user answers each question once it is shown, and then leaves.
type typist struct {
	shown   strings.Builder
	keys    *os.File
	answers []string
}

func (u *typist) Write(p []byte) (int, error) {
	if asked := strings.HasPrefix(string(p), "Allow"); asked && len(u.answers) == 0 {
		_ = u.keys.Close()
	} else if asked {
		_, _ = io.WriteString(u.keys, u.answers[0]+"\n")
		u.answers = u.answers[1:]
	}
	return u.shown.Write(p)
}

func TestAskingOnATerminal(t *testing.T) {
	t.Parallel()
	keyboard, keys, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = keyboard.Close() }()
	screen := typist{keys: keys, answers: []string{"", "nope", "v", "Y", "a"}}
	out := &runOutput{app: &app{stdout: &screen, stderr: printableWriter{&screen}, onTerminal: true}, format: "text"}
	asker := newTerminalAsker(keyboard, out)
	long := agent.Call{Tool: "t", Arguments: []byte(`{"a":"` + "\u202e" + strings.Repeat("x", maxAskedArguments) + `END"}`)}
	out.event(agent.Event{Type: agent.EventText, Text: "So\x1b"})
	for i, want := range []bool{false, false, true, true, true} {
		if got := asker.ask(t.Context(), long); got != want {
			t.Errorf("answer %d gave %v", i, got)
		}
	}
	if asker.ask(t.Context(), agent.Call{Tool: "other"}) {
		t.Error("the end of input allowed a call")
	}
	if s := screen.shown.String(); !strings.HasPrefix(s, `So\x1b`+"\n"+`t {"a":"\u202e`) || strings.Count(s, "END") != 1 || strings.Count(s, "not shown") != 4 {
		t.Errorf("the screen has %q", s)
	}

	silent, _ := io.Pipe()
	defer func() { _ = silent.Close() }()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if newTerminalAsker(silent, out).ask(ended, long) {
		t.Error("an interrupt allowed a call")
	}
}
