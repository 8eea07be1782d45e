package plugins

import (
	"bytes"
	"context"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// scanTimeout lets a busy machine search the largest result for many patterns.
const scanTimeout = 30 * time.Second

// Guard refuses calls by the tool's name, and redacts what the rest return.
type Guard struct {
	// Allow, unless it is nil, has patterns of the only tools that may be called.
	// Deny has those of tools that may not, and wins.
	Allow, Deny []string
	Redact      Redaction
	// Arguments has them redacted too, before the tool gets them.
	Arguments bool
}

func (g Guard) plugin(_ *Set, tools []string) runtime.Plugin {
	events := []string{abi.EventToolBefore}
	if !g.Redact.IsZero() {
		events = append(events, abi.EventToolAfter, abi.EventToolError)
	}
	return runtime.Plugin{Events: events, Tools: tools, Priority: guardPriority, Guard: true, Timeout: scanTimeout, Hook: g.hook}
}

func (g Guard) hook(_ context.Context, e *runtime.Event) (v runtime.Verdict, err error) {
	switch {
	case e.Name == abi.EventToolAfter:
		v.Result = g.Redact.result(e.Result)
	case e.Name == abi.EventToolError:
		// A new message also drops the result that the tool wrote with the error.
		if message := g.Redact.text(e.Error.Message); message != e.Error.Message || e.Result != nil && g.Redact.result(e.Result) != nil {
			v.Message = message
		}
	case selection.Glob(g.Deny, e.Tool):
		v.Deny = "it matches plugins.guard.deny in forge.yaml."
	case g.Allow != nil && !selection.Glob(g.Allow, e.Tool):
		v.Deny = "it is not in plugins.guard.allow in forge.yaml."
	case g.Arguments:
		if args := g.Redact.json(e.Arguments); !bytes.Equal(args, e.Arguments) {
			v.Arguments = args
		}
	}
	return v, nil
}

// scopedGuard is what the other built-ins know of the guard in force.
type scopedGuard struct {
	Redaction
	tools []string
}

// redaction returns what guard hides of a tool's data, which may be nothing.
func (s *Set) redaction(tool string) Redaction {
	if g := s.guard.Load(); g != nil && covers(g.tools, tool) {
		return g.Redaction
	}
	return Redaction{}
}
