package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/schema"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/internal/typed"
)

// capability is a function that the program offers to guests.
type capability struct {
	fn    *typed.Func
	input *schema.Schema
}

type sourceKey struct{}

// Provide offers fn to guests as a capability, in place of one provided under that
// name before. A module can use it if it lists the name in its needs and has it in
// [Grants.Custom]. In is checked against its schema, as a tool's input is. source
// names the module that asks, and ctx ends with its call.
func Provide[In, Out any](rt *Runtime, name string, fn func(ctx context.Context, source string, in In) (Out, error)) error {
	f, err := typed.Wrap(func(ctx context.Context, in In) (Out, error) { return fn(ctx, ctx.Value(sourceKey{}).(string), in) })
	var input *schema.Schema
	if err == nil {
		input, err = schema.Compile(f.InputSchema)
	}
	if err != nil {
		return fmt.Errorf("providing %s: %w", name, err)
	}
	rt.capabilities.Store(name, capability{f, input})
	return nil
}

func (c *guestCall) custom(ctx context.Context, name string, head []byte) (json.RawMessage, error) {
	declared := selection.Glob(c.rights.needs.Custom, name)
	if !declared || !selection.Glob(c.rights.allow.Custom, name) {
		return nil, c.denyRight("use "+name, declared, "custom", name)
	}
	found, ok := c.rt.capabilities.Load(name)
	if !ok {
		return nil, errorf(ErrUnavailable, "This host does not provide %s.", name)
	}
	c.used("custom", name)
	provided := found.(capability)
	if isNull(head) {
		head = []byte("{}")
	}
	value, err := jsonvalue.Parse(head)
	if err == nil {
		err = provided.input.Validate(value)
	}
	if err != nil {
		return nil, invalidArguments(name, err)
	}
	out, err := provided.fn.Call(context.WithValue(ctx, sourceKey{}, c.source.name), head)
	if _, own := errors.AsType[*Error](err); err != nil && !own {
		err = &Error{Code: ErrTool, Message: err.Error()}
	}
	if err != nil {
		return nil, err
	}
	return provided.fn.Encode(out)
}
