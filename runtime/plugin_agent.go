package runtime

import (
	"context"
	"slices"
	"strings"
)

// ofAgent reports whether an event is one of the agent loop.
func ofAgent(event string) bool {
	family, _, _ := strings.Cut(event, ".")
	return events[event] != 0 && family != "runtime" && family != "tool" && family != "log"
}

// seesAll says whether it may have the agent loop's events, which can quote any tool.
func (p *Plugin) seesAll() bool { return len(p.Tools) == 0 || slices.Contains(p.Tools, "*") }

// Raise gives plugins an event of an agent loop, which must have its Agent set and not
// change afterwards. Package agent raises them, and so can a loop of your own. For
// model.before the error, an [*Error], says that a plugin forbids the request.
func (rt *Runtime) Raise(ctx context.Context, e *Event) error {
	if !ofAgent(e.Name) || e.Agent == nil {
		return errorf(ErrInvalidArguments, "%.100q is not an event of the agent loop, or has no Agent.", e.Name)
	}
	if events[e.Name] == gating {
		if rt.beforeCall != nil {
			rt.beforeCall(ctx)
		}
		select { // a plugin's module may be loading
		case <-rt.Ready():
		case <-ctx.Done():
			return callerStopped(ctx, "a source that is still loading")
		}
	}
	from := originOf(ctx)
	for _, p := range rt.catalog.Load().plugins {
		switch {
		case !p.gets(e.Name) || slices.Contains(from.plugins, p.Name):
		case events[e.Name] != gating || p.Observer:
			p.tell(context.WithoutCancel(ctx), e)
		default:
			if err := p.gate(ctx, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// gate asks the plugin about a request to a model. One that fails forbids it.
func (p *plugin) gate(ctx context.Context, e *Event) *Error {
	if p.problem != "" {
		return errorf(ErrUnavailable, "The request to the model is blocked, because the plugin %s cannot run: %s.", p.Name, p.problem)
	}
	v, err := Verdict{}, p.initialize(ctx)
	if err == nil {
		v, err = p.run(ctx, e)
	}
	switch {
	case ctx.Err() != nil:
		return callerStopped(ctx, "the request to the model")
	case err != nil:
		return errorf(ErrUnavailable, "The plugin %s failed, which blocks the request to the model. The host's log has the details.", p.Name)
	case v.Deny != "":
		p.worker.denied.Add(1)
		return errorf(ErrDenied, "The plugin %s denied the request to the model: %.2000s", p.Name, strings.ToValidUTF8(v.Deny, "\uFFFD"))
	}
	return nil
}
