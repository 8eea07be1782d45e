package cli

import (
	"context"
	"io"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func TestAskingOnATerminal(t *testing.T) {
	var screen strings.Builder
	out := &runOutput{app: &app{stdout: &screen, stderr: printableWriter{&screen}, onTerminal: true}, format: "text"}
	asker := newTerminalAsker(strings.NewReader("\nnope\nv\nY\na\n"), out)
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
	if s := screen.String(); !strings.HasPrefix(s, `So\x1b`+"\n"+`t {"a":"\u202e`) || strings.Count(s, "END") != 1 || strings.Count(s, "not shown") != 4 {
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
