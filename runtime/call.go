package runtime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// MaxArguments bounds the JSON of a call's arguments, in bytes.
const MaxArguments = 16 << 20

// Call calls the tool with the given listed name. args is JSON, as a
// [json.RawMessage] or a []byte, or any other value that encodes as a JSON object;
// nil stands for no arguments. The error is always an [*Error].
func (rt *Runtime) Call(ctx context.Context, name string, args any) (*Result, error) {
	return (&View{rt: rt}).Call(ctx, &Request{Name: name, Arguments: args})
}

// Call calls a tool. The error is an [*Error], or an [*InputRequired].
func (v *View) Call(ctx context.Context, req *Request) (*Result, error) {
	if outer := actingOf(ctx); v.rt.trace != nil || req.Client.ID != "" || outer.caller != "" {
		return v.traced(ctx, req, outer)
	}
	return v.call(ctx, req, true)
}

func (v *View) call(ctx context.Context, req *Request, hooked bool) (*Result, error) {
	return perform(ctx, v, func(ctx context.Context, v *View, c *catalog) (*Result, error) {
		e, ok := v.tool(c, req.Name)
		if !ok {
			if err := v.awaitRemote(ctx, c, req.Name); err != nil {
				return nil, err
			}
			v.rt.noticeInterpreters() // perform looks once more before it gives up
			return nil, missing{func() *Error { return v.toolNotFound(c, req.Name) }}
		}
		actingOf(ctx).trace.resolved(e)
		if hooked && c.hooksCall(e.Name) {
			return v.callHooked(ctx, c, e, req)
		}
		body, err := e.arguments(req.Arguments)
		if err != nil {
			return nil, err
		}
		return v.rt.run(ctx, e, body, req)
	})
}

// run runs a tool on valid arguments, and validates its result.
func (rt *Runtime) run(ctx context.Context, e entry, body []byte, req *Request) (*Result, error) {
	if e.mapping != nil {
		return rt.runMapped(ctx, e, body, req)
	}
	if e.code != nil {
		return rt.runCode(ctx, e, body, req)
	}
	if isAction(e.op) {
		return rt.runAction(ctx, e, body, req)
	}
	if e.fn == nil {
		return runGuest(ctx, rt, operation{e.binding, e.Name, e.op, body}, req, e.result)
	}
	status, reply, err := rt.runFunc(ctx, e, body)
	if err != nil {
		return nil, err
	}
	result, err := e.result(status, reply)
	if err != nil {
		return nil, err
	}
	return result, nil
}

// missing says that a catalog lacks what was asked for. It is worded only when
// there is no later catalog to wait for.
type missing struct{ word func() *Error }

func (m missing) Error() string { return m.word().Message }

// errReplaced says that a module was replaced between resolving it and starting it.
var errReplaced = new(Error)

// perform is the start of the one call path. It tries an operation on the present
// catalog, and again on a newer one if that is why it could not begin.
func perform[T any](ctx context.Context, v *View, try func(context.Context, *View, *catalog) (*T, error)) (*T, error) {
	if v.rt.beforeCall != nil {
		v.rt.beforeCall(ctx)
	}
	ctx, v = v.scoped(ctx)
	for ready := false; ; {
		select {
		case <-v.rt.ctx.Done():
			return nil, errClosed
		default:
		}
		c := v.rt.catalog.Load()
		result, err := try(v.narrowSkills(ctx, c), v, c)
		if err == error(errReplaced) {
			continue
		}
		m, isMissing := err.(missing)
		if !isMissing {
			return result, err
		} else if ready {
			return nil, m.word()
		}
		select {
		case <-c.replaced:
		case <-v.rt.Ready():
			ready = true
		case <-ctx.Done():
			return nil, callerStopped(ctx, "a source that is still loading")
		}
	}
}

func (v *View) toolNotFound(c *catalog, name string) *Error {
	if err := v.codeNotFound(c, name); err != nil {
		return err
	}
	err := errorf(ErrNotFound, "There is no tool named %.100q.", name)
	source, _, _ := strings.Cut(name, separator)
	if source = cmp.Or(v.only(c), source); v.narrowed(c) {
		source = "" // what it does not choose is none of its clients' business
	}
	known := slices.Concat(c.inactive, c.problems)
	if i := slices.IndexFunc(known, func(p Problem) bool { return p.Source == source }); i >= 0 && source != "" && c.bindings[source] == nil {
		err.Message += fmt.Sprintf(" %s is not loaded: %s.", source, known[i].Message)
		return err
	}
	if c.policy.DisabledTools[name] && !v.narrowed(c) {
		err.Message += " It is turned off."
		return err
	}
	var names []string
	for _, t := range v.Tools() {
		names = append(names, t.Name)
	}
	if i := slices.IndexFunc(names, func(n string) bool {
		return strings.HasSuffix(n, separator+name) || strings.HasPrefix(n, name+separator) || name == source+separator+n
	}); i >= 0 {
		err.Message += fmt.Sprintf(" Did you mean %s?", names[i])
	} else if nearest, ok := suggest.Nearest(name, names); ok {
		err.Message += fmt.Sprintf(" Did you mean %s?", nearest)
	}
	return err
}

var errNotObject = errors.New("they must be an object")

// encodeArguments returns args as JSON, within the limit.
func encodeArguments(args any) ([]byte, error) {
	body, size, err := jsonvalue.Arguments(args)
	if size > MaxArguments {
		return nil, fmt.Errorf("they take %d bytes, and the limit is %s", size, byteSize(MaxArguments))
	}
	return body, err
}

// arguments returns args as JSON that fits the tool's input schema.
func (e entry) arguments(args any) ([]byte, *Error) {
	body, err := encodeArguments(args)
	if err != nil {
		return nil, invalidArguments(e.Name, err)
	}
	input, err := e.input()
	if err != nil {
		return nil, errorf(ErrUnavailable, "%s has an input schema that is not valid: %v.", e.Name, err)
	}
	value, err := jsonvalue.Parse(body)
	if err == nil {
		err = input.Validate(value)
	}
	if err == nil && body[0] != '{' { // before 2019, a $ref hides the type beside it
		err = errNotObject
	}
	if err != nil {
		return nil, invalidArguments(e.Name, err)
	}
	return body, nil
}
