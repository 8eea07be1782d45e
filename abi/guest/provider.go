package guest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest/internal/bridge"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Provider makes the module a provider of models. fn is as [model.Provider]'s Stream,
// and while it runs, package guesthttp streams its responses.
//
// For the service's refusal, return a [*model.Error]: a Status is enough for the host to
// choose its Code. Return the error of a request or of a secret as it is.
func Provider(fn func(ctx context.Context, req *model.Request, emit func(model.Event)) error) {
	if fn == nil || module.provider != nil {
		module.mistake(errors.New("call guest.Provider once, with a function; tell models apart by the request's Model"))
		return
	}
	module.warmers = append(module.warmers, warmProvider)
	module.provider = func(ctx context.Context, body []byte) (_ abi.Status, _ []byte, err error) {
		bridge.Providing = true
		defer func() {
			bridge.Providing = false
			if r := recover(); r != nil {
				err = fmt.Errorf("panic: %v", r)
			}
		}()
		var req model.Request
		if err := json.Unmarshal(body, &req); err != nil {
			return 0, nil, fmt.Errorf("the request is not valid: %w", err)
		}
		var refused error
		err = fn(ctx, &req, func(e model.Event) {
			if refused == nil {
				_, refused = Request(ctx, abi.RequestEmit, e, nil, nil)
			}
		})
		if refused != nil {
			return 0, nil, refused
		}
		if typed, ok := errors.AsType[*model.Error](err); ok {
			return encode(abi.StatusOK, typed)
		}
		return abi.StatusOK, pass, err
	}
}

// warmProvider has encoding/json build its codecs for a request and an event.
func warmProvider() {
	_ = json.Unmarshal([]byte(`{"messages":[{"parts":[{"images":[{}]}]}],"tools":[{}]}`), new(model.Request))
	_, _ = json.Marshal(model.Event{Usage: model.Usage{Input: 1}})
}
