package runtime

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
)

// operation is something to ask of a guest: a tool, a prompt, a resource.
type operation struct {
	*binding
	// name is what messages call it.
	name string
	op   string
	body []byte
}

// runGuest is the rest of the one call path: it runs one round of an operation, and
// has decode make a result of the reply.
func runGuest[T any](ctx context.Context, rt *Runtime, o operation, req *Request, decode func(abi.Status, []byte) (*T, *Error)) (*T, error) {
	if o.source.remote() != nil {
		return runRemote(ctx, rt, o, req, decode)
	}
	if o.source.attached != nil {
		return runAttached(ctx, rt, o, decode)
	}
	callers := callersOf(ctx)
	if o.shape.keep && slices.Contains(callers, o.source.name) {
		return nil, errorf(ErrBusy, "%s keeps its state, so it has one instance, and that is waiting for this call.", o.source.name)
	}
	c := &guestCall{rt: rt, operation: o, ctx: ctx, client: &req.Client}
	if err := c.resume(req); err != nil {
		return nil, err
	}
	if o.ask {
		defer c.applyConsents()()
		if c.wantEnv(); len(c.wanted) > 0 {
			return nil, c.askConsent()
		}
	}

	op, input := o.source.guest.wrap(o.op, o.body)
	reply, failed := c.module.Call(ctx, &sandbox.Call{
		Op: op, Body: input, Timeout: o.limits.Timeout, Output: o.limits.Output, Host: c, Nested: len(callers) > 0,
	})
	c.closeStreams()
	if c.changed && o.op != abi.OpDescribe {
		rt.dynamic.refresh(ctx, rt, o.source.name)
	}
	var result *T
	var err *Error
	if failure, ok := errors.AsType[*sandbox.Failure](failed); ok {
		err = o.failed(ctx, failure)
	} else if body := c.Redact(reply.Body); reply.Status == abi.StatusResult && asksForInput(body) {
		var questions map[string]abi.InputRequest
		if questions, err = c.questions(body); err == nil {
			return nil, c.suspend(questions)
		}
	} else {
		result, err = decode(reply.Status, body)
	}
	switch {
	case err == nil:
		c.explainExit(result)
		return result, nil
	case err == errReplaced:
		return nil, err
	case len(c.wanted) > 0 && err.Code != ErrCanceled && err.Code != ErrTimeout:
		return nil, c.askConsent()
	}
	return nil, c.explain(err)
}

func asksForInput(reply []byte) bool {
	var r struct{ ResultType string }
	return bytes.Contains(reply, []byte(abi.ResultTypeInputRequired)) && decodeStrictly(reply, &r) == nil && r.ResultType == abi.ResultTypeInputRequired
}

// decodeValue decodes the reply to an operation that is not a tool. A reply that
// is a string is given to fromText.
func decodeValue[T any](o operation, fromText func(string) *T, check func(*T) error) func(abi.Status, []byte) (*T, *Error) {
	return func(status abi.Status, reply []byte) (*T, *Error) {
		var text string
		var whole Result
		v, err := new(T), error(nil)
		switch {
		case status == abi.StatusError:
			return nil, toolError(o.name, string(reply), nil)
		case status == abi.StatusResult && decodeStrictly(reply, &whole) == nil && whole.IsError:
			failure := toolError(o.name, whole.Text(), nil)
			for _, code := range []Code{ErrInvalidArguments, ErrNotFound} {
				if claims(&whole, code) {
					failure.Code = code
				}
			}
			return nil, failure
		case status > abi.StatusResult:
			err = errStatus(status)
		case fromText != nil && bytes.HasPrefix(reply, []byte{'"'}):
			err = decodeStrictly(reply, &text)
			v = fromText(text)
		default:
			err = decodeStrictly(reply, v)
		}
		if err == nil {
			err = check(v)
		}
		if err != nil {
			return nil, invalidOutput(o.name, err)
		}
		return v, nil
	}
}
