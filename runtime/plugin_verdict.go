package runtime

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

// consult runs a hook and applies its verdict.
func (h *hookedCall) consult(ctx context.Context, p *plugin) (changed bool, failure *Error) {
	err := p.initialize(ctx)
	var v Verdict
	if err == nil {
		v, err = p.run(ctx, &h.event)
	}
	switch {
	case err != nil:
		return false, h.blocked(ctx, p, err)
	case v.Deny != "":
		p.worker.denied.Add(1)
		opening := fmt.Sprintf("The plugin %s denied %s: ", p.Name, h.subject())
		denial := errorf(ErrDenied, "%s%.2000s", opening, strings.ToValidUTF8(v.Deny, "\uFFFD"))
		if h.event.Name != abi.EventToolError {
			h.blocker = p
			return false, denial
		}
		// The guards that follow have yet to see what it says.
		if changed = h.event.Error.Code != string(ErrDenied) || !strings.HasPrefix(h.event.Error.Message, opening); changed {
			h.event.Result, h.event.Error = nil, &abi.EventError{Code: string(ErrDenied), Message: denial.Message}
		}
		return changed, nil
	}
	if changed, err = h.apply(v); err != nil {
		p.noteFailure(p.within(ctx), h.event.Name, err)
		return false, h.blocked(ctx, p, errorf(ErrInvalidOutput, "%v", err))
	}
	if changed || v.Result != nil && h.event.Name != abi.EventToolAfter {
		p.worker.changed.Add(1)
	}
	return changed, nil
}

// apply reports whether the event is now another.
func (h *hookedCall) apply(v Verdict) (changed bool, _ error) {
	e := &h.event
	switch {
	case v.Arguments != nil && e.Name != abi.EventToolBefore:
		return false, fmt.Errorf("arguments cannot be changed at %s", e.Name)
	case v.Message != "" && e.Name != abi.EventToolError:
		return false, fmt.Errorf("there is no message to change at %s", e.Name)
	case v.Arguments != nil:
		args, err := objectArguments(v.Arguments)
		if err != nil {
			return false, fmt.Errorf("its arguments are not valid: %w", err)
		}
		if changed = !bytes.Equal(args, e.Arguments); changed {
			e.Arguments, h.answer = args, nil // which was an answer to the old ones
		}
	case v.Message != "":
		message := strings.ToValidUTF8(v.Message, "\uFFFD")
		changed = message != e.Error.Message || e.Result != nil
		e.Result, e.Error = nil, &abi.EventError{Code: e.Error.Code, Message: message}
	}
	if v.Result == nil {
		return changed, nil
	}
	result, err := h.checked(v.Result)
	switch {
	case err != nil:
		return false, err
	case e.Name == abi.EventToolAfter:
		changed, e.Result = !reflect.DeepEqual(result, e.Result), result
	case h.answer == nil:
		h.answer = result
	}
	return changed, nil
}

// checked holds a plugin's result to the rules for the tool's own.
func (e entry) checked(r *Result) (*Result, error) {
	if r.IsError {
		return nil, errors.New("its result is marked as an error; deny the call, or change the error's message")
	}
	if max(contentSize(r), int64(len(r.Structured))) > e.limits.Output {
		return nil, fmt.Errorf("its result is larger than the %s that %s may return", byteSize(e.limits.Output), e.Name)
	}
	reply, err := jsonvalue.Marshal(r)
	if err == nil {
		r, err = e.wholeResult(reply)
	}
	if err != nil {
		return nil, fmt.Errorf("its result is not valid for %s: %w", e.Name, err)
	}
	return r, nil
}

func contentSize(r *Result) (n int64) {
	for _, c := range r.Content {
		if n += int64(len(c.Text) + len(c.Data) + len(c.URI) + len(c.Description)); c.Resource != nil {
			n += int64(len(c.Resource.Text) + len(c.Resource.Blob))
		}
	}
	return n
}

func (h *hookedCall) subject() string {
	if h.event.Name == abi.EventToolAfter {
		return "the result of " + h.Name + ", which has run"
	}
	return "the call to " + h.Name
}

func (h *hookedCall) cannotRun(p *plugin) *Error {
	h.blocker = p
	return errorf(ErrUnavailable, "The call to %s is blocked, because the plugin %s cannot run: %s.", h.Name, p.Name, p.problem)
}

// blocked quotes nothing of the plugin's, which has seen what it may be there to hide.
func (h *hookedCall) blocked(ctx context.Context, p *plugin, err error) *Error {
	if h.blocker = p; ctx.Err() != nil {
		return callerStopped(ctx, h.Name)
	}
	code := ErrTool
	if failure, ok := errors.AsType[*Error](err); ok {
		code = failure.Code
	}
	failure := errorf(ErrUnavailable, "The plugin %s failed (%s), which blocks %s. The host's log has the details.", p.Name, code, h.subject())
	if code == ErrBusy {
		failure.Code = ErrBusy
	}
	return failure
}
