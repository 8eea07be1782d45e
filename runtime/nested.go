package runtime

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/selection"
)

// maxDepth bounds a chain of guests that call each other.
const maxDepth = 8

// callersKey holds the sources that are waiting for a call, outermost first.
type callersKey struct{}

func callersOf(ctx context.Context) []string {
	callers, _ := ctx.Value(callersKey{}).([]string)
	return callers
}

// callable returns the listed tools that the guest may call.
func (c *guestCall) callable(ctx context.Context) []Tool {
	// A guest that is being described has no grants, so it never waits for itself.
	if len(c.rights.allow.Tools) > 0 {
		select {
		case <-c.rt.Ready():
		case <-ctx.Done():
		}
	}
	return slices.DeleteFunc(c.rt.View(Filter{Scope: actingOf(ctx).scope}).Tools(), func(t Tool) bool {
		return !selection.Glob(c.rights.needs.Tools, t.Name) || !selection.Glob(c.rights.allow.Tools, t.Name)
	})
}

// callTool takes the same path as any call. ctx has what is left of the deadline.
func (c *guestCall) callTool(ctx context.Context, head, args []byte) (*Result, error) {
	name, err := decodeHead[string](head)
	if err != nil {
		return nil, err
	}
	if !isPlain(name) || len(name) > maxName {
		return nil, errorf(ErrNotFound, "There is no tool named %.100q.", name)
	}
	declared := selection.Glob(c.rights.needs.Tools, name)
	if !declared || !selection.Glob(c.rights.allow.Tools, name) {
		return nil, c.denyRight("call "+name, declared, "tools", name)
	}
	callers := slices.Concat(callersOf(ctx), []string{c.source.name})
	if len(callers) >= maxDepth {
		return nil, c.deny("call "+name, fmt.Sprintf(", because calls may nest only %d deep. No grant allows more", maxDepth))
	}
	if err := c.count(); err != nil {
		return nil, err
	}
	c.used("tool", name)
	// The caller's identity and scope go along. Its questions cannot: this guest is waiting.
	req := &Request{Name: name, Arguments: args, Client: Client{ID: c.client.ID, Log: c.client.Log, origin: hosting.Origin{Via: c.client.origin.Via}}}
	result, err := c.rt.View(Filter{}).Call(context.WithValue(ctx, callersKey{}, callers), req)
	failure, _ := errors.AsType[*Error](err)
	switch {
	case failure == nil:
		return result, err
	case failure.Code == ErrDenied:
		c.noteDenial(failure.Message)
	case failure.Code == ErrNotFound:
		// The usual message names tools that this guest has no right to know of.
		return nil, errorf(ErrNotFound, "There is no tool named %q.", name)
	}
	return nil, failure
}
