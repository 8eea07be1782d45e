package runtime

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

const (
	maxModelEvents = 1 << 20
	maxEventIndex  = 1023
)

// modelReply is the host's side of one request to a module that is a provider.
type modelReply struct {
	operation
	emit  func(model.Event)
	abort context.CancelFunc

	events  int
	size    int64
	named   [maxEventIndex + 1]bool
	stopped bool

	// invalid is why the host ended the call, said is the guest's own error, and cause
	// is why its last request failed.
	invalid, said, cause *model.Error
}

type modelReplyKey struct{}

// modelReply is nil for any other op, also that of a tool which the provider calls.
func (c *guestCall) modelReply() *modelReply {
	if c.op != abi.OpProvider {
		return nil
	}
	r, _ := c.ctx.Value(modelReplyKey{}).(*modelReply)
	return r
}

// emit ends the call at a bad event, since a reply with a piece left out would pass for whole.
func (c *guestCall) emit(head []byte) error {
	r := c.modelReply()
	if r == nil {
		return c.deny("emit a model's events", ", because only a provider that is answering a request can")
	}
	var e model.Event
	err := decodeStrictly(c.Redact(head), &e)
	if err == nil {
		e, err = r.check(e)
	}
	r.events++
	r.size += int64(len(e.Text) + len(e.ID) + len(e.Name) + len(e.Signature))
	switch {
	case err != nil:
		r.invalid = modelErrorf(model.ErrReply, "%s sent an event that is not valid: %.300v.", r.name, err)
	case r.size > r.limits.Output:
		r.invalid = modelErrorf(model.ErrReply, "The reply of %s is larger than %s. To allow it, raise %s.", r.name, byteSize(r.limits.Output), limitKey(r.name, "output"))
	case r.events > maxModelEvents:
		r.invalid = modelErrorf(model.ErrReply, "The reply of %s has more than %d events.", r.name, maxModelEvents)
	default:
		r.emit(e)
		return nil
	}
	r.abort()
	return errorf(ErrInvalidArguments, "%s", r.invalid.Message)
}

// check returns e with only the fields of its type.
func (r *modelReply) check(e model.Event) (model.Event, error) {
	switch u := e.Usage; {
	case e.Type == model.EventUsage:
		if min(u.Input, u.Cached, u.CacheWrite, u.Output, u.Reasoning) < 0 {
			return e, errors.New("a count of tokens is negative")
		}
		return model.Event{Type: e.Type, Usage: u}, nil
	case r.stopped:
		return e, errors.New("only usage may follow the stop")
	case e.Type == model.EventStop:
		if r.stopped = slices.Contains([]string{model.StopEnd, model.StopTools, model.StopLength, model.StopRefusal}, e.Stop); !r.stopped {
			return e, fmt.Errorf("its stop is %.40q, and must be end, tool_calls, length or refusal", e.Stop)
		}
		return model.Event{Type: e.Type, Stop: e.Stop}, nil
	case e.Index < 0 || e.Index > maxEventIndex:
		return e, fmt.Errorf("its index must be from 0 to %d", maxEventIndex)
	case e.Type == model.EventText, e.Type == model.EventThinking:
		return model.Event{Type: e.Type, Index: e.Index, Text: e.Text, Signature: e.Signature}, nil
	case e.Type != model.EventToolCall:
		return e, fmt.Errorf("its type is %.40q, and must be text, thinking, tool_call, usage or stop", e.Type)
	case max(len(e.ID), len(e.Name)) > maxOfferName:
		return e, fmt.Errorf("the id and the name of a call may have %d bytes each", maxOfferName)
	case e.Name == "" && !r.named[e.Index]:
		return e, errors.New("the first piece of a call needs the tool's name")
	}
	r.named[e.Index] = true
	return model.Event{Type: e.Type, Index: e.Index, Text: e.Text, ID: e.ID, Name: e.Name, Signature: e.Signature}, nil
}
