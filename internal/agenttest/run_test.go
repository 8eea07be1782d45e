//go:build interop

package agenttest

import (
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

func runAsks(t *testing.T, home string) {
	hold, first := make(chan struct{}), editTurn("e1", "one", "eins")
	first.Text, first.Hold = "Let me see.", hold
	s := newChatSetup(t, home, "", first, editTurn("e2", "two", "zwei"), modeltest.Turn{Text: "All done."})
	term := inTerminal(t, s.env, append([]string{"run", "Edit it."}, s.flags...)...)
	term.see("Let me see.")
	term.enter("always")
	term.see("always")
	close(hold)
	term.see("Allow this call?")
	term.enter("n")
	term.see("zwei\"}\nAllow this call?")
	term.enter("y")
	term.see("All done.", "exit code 0")
	s.wantFile("one\nzwei\nthree\n")
}
