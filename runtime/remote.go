package runtime

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi"
)

func (rt *Runtime) attachRemote(source string, r remote) error {
	if source == "" || r.Handle == nil {
		return errors.New("attaching a source: it needs a name and a handler")
	}
	defer rt.tellWanted()
	return rt.attach(source, &attachment{manifest: r.Manifest, remote: &r})
}

// remote returns nil for any other kind of source.
func (s *source) remote() *remote {
	if s.attached == nil {
		return nil
	}
	return s.attached.remote
}

func (b *binding) mounted() bool {
	r := b.source.remote()
	return !b.policy.Modules[b.source.name].NoMount && (r == nil || !r.NoMount)
}

func (v *View) route() (route []string) {
	for _, b := range v.bindings(v.rt.catalog.Load()) {
		if r := b.source.remote(); r != nil {
			route = append(route, r.Route...)
		}
	}
	slices.Sort(route)
	return slices.Compact(route)
}

// awaitRemote returns nil unless name may belong to a source that has yet to list.
func (v *View) awaitRemote(ctx context.Context, c *catalog, name string) error {
	for _, b := range v.bindings(c) {
		prefix, _, _ := strings.Cut(listedName(b.source.name, "x"), separator)
		if r := b.source.remote(); r != nil && r.Await != nil && (v.only(c) != "" || strings.HasPrefix(name, prefix+separator)) {
			if err := r.Await(ctx); err != nil {
				return err
			}
			if v.rt.catalog.Load() != c {
				return errReplaced
			}
		}
	}
	return nil
}

func runRemote[T any](ctx context.Context, rt *Runtime, o operation, req *Request, decode func(abi.Status, []byte) (*T, *Error)) (*T, error) {
	c := &guestCall{rt: rt, operation: o, ctx: ctx, client: &req.Client}
	if err := c.resume(req); err != nil {
		return nil, err
	}
	inner := &Request{Name: o.name, Client: req.Client, Responses: c.round.Responses, State: c.round.State}
	// A server that goes on reporting after the round is not heard.
	var reporting sync.Mutex
	over := false
	if req.Client.Progress != nil {
		inner.Client.Progress = func(p abi.Progress) {
			reporting.Lock()
			defer reporting.Unlock()
			if !over {
				c.report(p)
			}
		}
	}
	asFunc := &tool{Tool: Tool{Name: o.name}, fn: func(ctx context.Context, body []byte) (abi.Status, []byte, error) {
		return o.source.remote().Handle(ctx, o.op, body, inner)
	}}
	status, reply, err := rt.runFunc(ctx, entry{asFunc, o.binding}, o.body)
	reporting.Lock()
	over = true
	reporting.Unlock()

	var result *T
	switch {
	case err != nil:
		if _, lacking := errors.AsType[*ClientLacks](err); lacking {
			err.Code = ErrDenied
		}
		return nil, err
	case status == abi.StatusResult && asksForInput(reply):
		var questions map[string]abi.InputRequest
		if questions, err = c.questions(reply); err == nil {
			return nil, c.suspend(questions)
		}
		if c.lacks != (abi.Abilities{}) {
			err.cause = &ClientLacks{c.lacks}
		}
	default:
		if result, err = decode(status, reply); err == nil {
			return result, nil
		}
	}
	return nil, err
}

// timeoutKey names the setting that gives the operation more time.
func (e operation) timeoutKey() string {
	if e.source.remote() != nil {
		return "the timeout of the server " + e.source.name
	}
	return limitKey(e.source.name, "timeout")
}

func (s *source) limits(l Limits) Limits {
	if r := s.remote(); r != nil {
		l.Timeout = cmp.Or(r.Timeout, l.Timeout)
	}
	return l
}
