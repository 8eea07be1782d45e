package guest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest/internal/bridge"
	"github.com/forge-wasm/forge-wasm/internal/typed"
)

// registry is what a module has registered.
type registry struct {
	info     Info
	offers   []*offer
	mistakes error

	actions      []abi.Action
	hooks        []hook
	configSchema json.RawMessage
	// provider is a closure, so that a module without one links none of its code.
	provider func(ctx context.Context, body []byte) (abi.Status, []byte, error)
	// warmers run before the snapshot.
	warmers []func()
}

// offer is a tool, a prompt or a resource. All three are described as a tool is.
type offer struct {
	abi.Tool
	// op is the operation that runs it. A resource's is followed by its URI.
	op string
	fn *typed.Func

	when       func(context.Context) bool
	fields     []field
	completers map[string]completer
	resource   abi.Resource
}

var module registry

func init() { bridge.Dispatch = module.dispatch }

func (r *registry) mistake(err error) { r.mistakes = errors.Join(r.mistakes, err) }

func (r *registry) add(o *offer, options []Option) {
	if r.find(o.op) != nil {
		r.mistake(fmt.Errorf("%s is registered twice; give one of them another name", o.op))
		return
	}
	for _, option := range options {
		option.apply(o)
	}
	r.offers = append(r.offers, o)
}

func (r *registry) find(op string) *offer {
	for _, o := range r.offers {
		if o.op == op {
			return o
		}
	}
	return nil
}

func (r *registry) dispatch(ctx context.Context, op string, body []byte) (abi.Status, []byte) {
	conversation = nil
	if event, ok := strings.CutPrefix(op, abi.OpHook); ok && r.mistakes == nil {
		for _, h := range r.hooks {
			if h.event == event {
				return h.run(ctx, body)
			}
		}
	}
	status, reply, err := r.handle(ctx, op, body)
	if err != nil {
		status, reply, err = failure(err)
	}
	if err != nil {
		return abi.StatusError, []byte(err.Error())
	}
	return status, reply
}

// failure returns the reply for an error that has one, or else the error.
func failure(err error) (abi.Status, []byte, error) {
	code, message := "", err.Error()
	if _, bad := err.(*typed.ArgumentError); bad {
		code, message = "invalid_arguments", "Invalid arguments: "+message
	} else if errors.Is(err, ErrNoResource) {
		code = "not_found"
	} else if errors.Is(err, ErrInputRequired) && conversation != nil {
		return conversation.suspend()
	} else {
		return 0, nil, err
	}
	return encode(abi.StatusResult, abi.Result{
		Content: []abi.Content{{Type: "text", Text: message}}, IsError: true,
		Meta: map[string]json.RawMessage{abi.ErrorKey: json.RawMessage(`"` + code + `"`)},
	})
}

func (r *registry) handle(ctx context.Context, op string, body []byte) (abi.Status, []byte, error) {
	if r.mistakes != nil {
		return 0, nil, r.mistakes
	}
	if o := r.find(op); o != nil {
		return o.call(ctx, body)
	}
	switch op {
	case abi.OpDescribe:
		return r.describe(ctx)
	case abi.OpResource:
		return r.read(ctx, body)
	case abi.OpComplete:
		return r.complete(ctx, body)
	case abi.OpProvider:
		if r.provider != nil {
			return r.provider(ctx, body)
		}
	case abi.OpPrepare:
		var drawn abi.Prepare
		if err := json.Unmarshal(body, &drawn); err != nil {
			return 0, nil, err
		}
		return encode(abi.StatusOK, abi.Prepared{Restorable: r.prepare(drawn)})
	}
	return 0, nil, fmt.Errorf("unknown op %q", op)
}

func (r *registry) describe(ctx context.Context) (abi.Status, []byte, error) {
	if len(r.offers)+len(r.hooks) == 0 && r.provider == nil {
		return 0, nil, errors.New("it registers nothing; call guest.Tool from func init, since main never runs")
	}
	m := abi.Manifest{
		ABI: abi.Version, Name: r.info.Name, Version: r.info.Version, Description: r.info.Description,
		Needs: r.info.Needs, Tools: []abi.Tool{}, Prepare: true, ConfigSchema: r.configSchema, Actions: r.actions,
		Provider: r.provider != nil,
	}
	for _, h := range r.hooks {
		m.Hooks = append(m.Hooks, h.event)
	}
	for _, o := range r.offers {
		m.Dynamic = m.Dynamic || o.when != nil
		switch {
		case o.when != nil && !o.when(ctx), strings.HasPrefix(o.op, abi.OpAction):
		case strings.HasPrefix(o.op, abi.OpTool):
			m.Tools = append(m.Tools, o.Tool)
		case strings.HasPrefix(o.op, abi.OpPrompt):
			m.Prompts = append(m.Prompts, o.prompt())
		default:
			o.resource.Title, o.resource.Icons = o.Title, o.Icons
			m.Resources = append(m.Resources, o.resource)
		}
	}
	return encode(abi.StatusOK, m)
}

func (o *offer) call(ctx context.Context, args []byte) (abi.Status, []byte, error) {
	if err := o.checkEnums(args); err != nil {
		return 0, nil, err
	}
	out, err := o.fn.Call(ctx, args)
	if err != nil {
		return 0, nil, err
	}
	status := abi.StatusOK
	if isResult(out) {
		status = abi.StatusResult
	}
	reply, err := o.fn.Encode(out)
	return status, reply, err
}

func isResult(out any) bool {
	switch out.(type) {
	case abi.Result, *abi.Result:
		return true
	}
	return false
}

func encode(status abi.Status, v any) (abi.Status, []byte, error) {
	reply, err := json.Marshal(v)
	return status, reply, err
}
