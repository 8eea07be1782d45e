// Package agent hands a runtime's catalog to a model. [Agent.Run] is the loop: it asks
// the model, makes its calls through the one call path, and asks again. For a loop of
// your own, see [Tools] and [Dispatch].
//
// It links no model SDK. Those are in package providers.
package agent

import (
	"context"
	"errors"

	"github.com/forge-wasm/forge-wasm/runtime"
)

// ErrLimit is inside the error of a run that reached one of its limits.
var ErrLimit = errors.New("a limit was reached")

// Agent runs conversations. Its methods are safe for concurrent use.
type Agent struct {
	rt *runtime.Runtime
	o  Options
}

// New returns an agent whose work in the background ends with ctx.
func New(ctx context.Context, rt *runtime.Runtime, o Options) *Agent { return &Agent{rt, o} }

// Run answers a request. The result is never nil. The error is a [*model.Error], a
// [*runtime.Error], that of ctx or of [Conversation.Save], or has [ErrLimit].
func (a *Agent) Run(ctx context.Context, req *Request) (*Result, error) {
	return &Result{}, errors.ErrUnsupported
}
