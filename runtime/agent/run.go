package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// run is what the threads of one request share: its settings, its budget and its user.
type run struct {
	*Agent
	req      *Request
	settings Settings
	limits   Limits
	view     *runtime.View
	main     *thread
	// asking is held while the user is asked.
	asking chan struct{}

	// mu guards the rest, and is held while OnEvent runs.
	mu     sync.Mutex
	status Status
	// unsaved is what has been spent since the conversation's last entry.
	unsaved struct {
		usage model.Usage
		cost  float64
	}
	ended bool
}

func newRun(a *Agent, req *Request) *run {
	s := a.settingsFor(req)
	return &run{
		Agent: a, req: req, settings: s, view: a.rt.View(runtime.Filter{Scope: req.Scope}),
		limits: Limits{lower(s.Limits.Turns, req.Limits.Turns), lower(s.Limits.Tokens, req.Limits.Tokens), lower(s.Limits.Cost, req.Limits.Cost)},
		asking: make(chan struct{}, 1), status: Status{Mode: cmp.Or(req.Mode, s.Mode)},
	}
}

// lower returns the stricter of two limits, of which zero is none.
func lower[T int | float64](a, b T) T { return min(cmp.Or(a, b), cmp.Or(b, a)) }

type limitError string

func (e limitError) Error() string { return string(e) }
func (limitError) Unwrap() error   { return ErrLimit }

func overLimit(format string, args ...any) error { return limitError(fmt.Sprintf(format, args...)) }

// takeTurn counts a request to m, if the budget has room for one.
func (r *run) takeTurn(m *Model) (turn int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	const fix = "The conversation can be continued. To allow more, raise --max-%s, or agent.limits.%[1]s in forge.yaml."
	switch s, l := r.status, r.limits; {
	case l.Cost > 0 && m.Price == nil:
		return 0, &model.Error{Code: model.ErrSetting, Message: fmt.Sprintf(
			"There is a limit on cost, and the price of %s is not known. Give the model a price under providers in forge.yaml.", m.Name)}
	case s.Turns >= l.Turns:
		return 0, overLimit("The run is at its limit of turns, which is %d. %s", l.Turns, fmt.Sprintf(fix, "turns"))
	case l.Tokens > 0 && s.Usage.Input+s.Usage.Output >= l.Tokens:
		return 0, overLimit("The run has used %d tokens, and its limit is %d. %s", s.Usage.Input+s.Usage.Output, l.Tokens, fmt.Sprintf(fix, "tokens"))
	case l.Cost > 0 && s.Cost >= l.Cost:
		return 0, overLimit("The run has cost $%.4f, and its limit is $%g. %s", s.Cost, l.Cost, fmt.Sprintf(fix, "cost"))
	}
	r.status.Turns++
	return r.status.Turns, nil
}

// spend counts a reply against the run, and in the totals of t and those above it.
func (t *thread) spend(u model.Usage) (cost float64) {
	cost, unpriced := t.model.Price.Of(u), t.model.Price == nil && u != model.Usage{}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.status.Usage, t.status.Cost, t.status.Unpriced = t.status.Usage.Plus(u), t.status.Cost+cost, t.status.Unpriced || unpriced
	t.unsaved.usage, t.unsaved.cost = t.unsaved.usage.Plus(u), t.unsaved.cost+cost
	for ; t != nil; t = t.parent {
		t.spent.Usage, t.spent.Cost, t.spent.Unpriced = t.spent.Usage.Plus(u), t.spent.Cost+cost, t.spent.Unpriced || unpriced
	}
	return cost
}

// end returns the last status. A tool that outlives the run is no longer heard.
func (r *run) end() Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended = true
	return r.status
}

func (t *thread) emit(e Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e.Agent = t.label; e.Type == EventStatus {
		e.Status = new(t.status)
	}
	if t.req.OnEvent != nil && !t.ended {
		t.req.OnEvent(e)
	}
}

func (t *thread) notice(format string, args ...any) {
	t.emit(Event{Type: EventNotice, Text: fmt.Sprintf(format, args...)})
}

// raise tells plugins of an event, and of how it failed if it did.
func (t *thread) raise(ctx context.Context, name string, about abi.AgentEvent, failure error) error {
	about.Conversation, about.Agent, about.Model = t.main.conv.ID, t.name, t.model.Name
	e := &runtime.Event{Name: name, Caller: t.req.Caller, Agent: &about}
	if failure != nil {
		e.Error = &abi.EventError{Code: codeOf(failure), Message: failure.Error()}
	}
	return t.rt.Raise(ctx, e)
}

// tell raises an event that cannot be denied.
func (t *thread) tell(ctx context.Context, name string, about abi.AgentEvent, failure error) {
	_ = t.raise(ctx, name, about, failure)
}

func codeOf(err error) string {
	if e, ok := errors.AsType[*model.Error](err); ok {
		return string(e.Code)
	}
	if e, ok := errors.AsType[*runtime.Error](err); ok {
		return string(e.Code)
	}
	switch {
	case errors.Is(err, ErrLimit):
		return "limit"
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return string(runtime.ErrCanceled)
	}
	return string(runtime.ErrUnavailable)
}
