package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

const maxRetryAfter = 24 * time.Hour

// Provider returns the provider of models that a module has. The module is looked up
// for each request, which runs as any call does: in clean state, under the module's
// grants and limits. It makes one attempt.
func (rt *Runtime) Provider(module string) model.Provider { return moduleProvider{rt, module} }

type moduleProvider struct {
	rt   *Runtime
	name string
}

func (s *source) provides() bool { return s.guest != nil && s.guest.Manifest.Provider }

func (p moduleProvider) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	body, err := json.Marshal(req)
	if err != nil {
		return modelErrorf(model.ErrInvalid, "The request to %s cannot be encoded: %v.", p.name, err)
	} else if len(body) > MaxArguments {
		return modelErrorf(model.ErrContext, "The request to %s takes %d bytes, and the limit is %s.", p.name, len(body), byteSize(MaxArguments))
	}
	r := &modelReply{emit: emit}
	call, cancel := context.WithCancel(context.WithValue(ctx, modelReplyKey{}, r))
	defer cancel()
	r.abort = cancel

	_, err = perform(call, p.rt.View(Filter{}), func(ctx context.Context, _ *View, c *catalog) (*struct{}, error) {
		b := c.bindings[p.name]
		if b == nil || !b.source.provides() {
			return nil, missing{func() *Error { return c.noProvider(p.name) }}
		}
		r.operation = operation{b, p.name, abi.OpProvider, body}
		return runGuest(ctx, p.rt, r.operation, &Request{Client: Client{ID: actingOf(ctx).caller}}, r.decode)
	})
	switch {
	case r.invalid != nil:
		return r.invalid
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	failure, ok := errors.AsType[*Error](err)
	if !ok {
		return modelErrorf(model.ErrReply, "%s asked the client a question, which a provider cannot do.", p.name)
	}
	return r.typed(failure)
}

func (c *catalog) noProvider(name string) *Error {
	const setting = "the provider's module under providers in forge.yaml"
	if c.bindings[name] != nil {
		return errorf(ErrNotFound, `The module %s is not a provider: its manifest does not say "provider": true. Change %s.`, name, setting)
	}
	// A module that only has settings is among these too, and is absent.
	for _, known := range slices.Concat(c.problems, c.inactive) {
		if known.Source == name && !strings.HasPrefix(known.Message, strayModule) {
			return errorf(ErrNotFound, "The module %s is not loaded: %s.", name, strings.TrimSuffix(known.Message, "."))
		}
	}
	err := errorf(ErrNotFound, "There is no module %.100q. Put %.100[1]s.wasm in a tools folder, or change %s.", name, setting)
	var providers []string
	for _, b := range c.sorted {
		if b.source.provides() {
			providers = append(providers, b.source.name)
		}
	}
	if nearest, ok := suggest.Nearest(name, providers); ok {
		err.Message += fmt.Sprintf(" Did you mean %s?", nearest)
	}
	return err
}

// decode reads what the guest says at the end. Its error goes through [guestCall.explain].
func (r *modelReply) decode(status abi.Status, reply []byte) (*struct{}, *Error) {
	switch {
	case status == abi.StatusError:
		return nil, toolError(r.name, fmt.Sprintf("%s failed: %.2000s", r.name, reply), nil)
	case status != abi.StatusOK:
		return nil, invalidOutput(r.name, errors.New("a provider replies with status 0 or 1"))
	case isNull(reply) && r.stopped:
		return &struct{}{}, nil
	case isNull(reply):
		r.said = modelErrorf(model.ErrCut, "The reply of %s broke off before its end.", r.name)
		return nil, toolError(r.name, r.said.Message, nil)
	}
	var e model.Error
	if err := decodeStrictly(reply, &e); err != nil {
		return nil, invalidOutput(r.name, err)
	}
	if e.Status < 100 || e.Status > 599 {
		e.Status = 0
	} else if e.Code == "" {
		usual := llm.StatusError(e.Status, nil, e.Message)
		e.Code, e.Message = usual.Code, usual.Message
	}
	if !slices.Contains([]model.Code{
		model.ErrSetting, model.ErrAuth, model.ErrNotFound, model.ErrInvalid, model.ErrContext,
		model.ErrRateLimited, model.ErrUnavailable, model.ErrCut, model.ErrReply, model.ErrRefused,
	}, e.Code) {
		return nil, invalidOutput(r.name, fmt.Errorf("%.40q is not the code of an error; it came with %.1000q", string(e.Code), e.Message))
	}
	e.RetryAfter = min(max(e.RetryAfter, 0), maxRetryAfter)
	r.said = &e
	return nil, toolError(r.name, fmt.Sprintf("%.2000s", e.Message), nil)
}

// typed turns a failed call into a failed request.
func (r *modelReply) typed(failure *Error) *model.Error {
	e := model.Error{Code: model.ErrReply}
	switch failure.Code {
	case ErrTool, ErrDenied: // the guest's own
		if r.said != nil {
			e = *r.said
		} else if failure.Code == ErrDenied {
			e.Code = model.ErrSetting
		}
		// The host knows better than the guest why it failed one of its requests.
		guessed := r.said == nil || e.Status == 0 && (e.Code == model.ErrUnavailable || e.Code == model.ErrCut)
		if guessed && r.cause != nil {
			e.Code = r.cause.Code
			for line := range strings.SplitSeq(r.cause.Message, "\n") {
				if !strings.Contains(failure.Message, strings.TrimSuffix(line, ".")) {
					failure.Message += "\n" + line
				}
			}
		}
	case ErrNotFound:
		e.Code = model.ErrSetting
	case ErrTimeout:
		if e.Code = model.ErrUnavailable; r.events > 0 {
			e.Code = model.ErrCut
		}
		if r.binding != nil {
			return modelErrorf(e.Code, "%s did not finish its reply within %v. To allow more, raise %s.", r.name, r.limits.Timeout, r.timeoutKey())
		}
	case ErrBusy, ErrUnavailable, ErrCanceled:
		e.Code = model.ErrUnavailable
	}
	e.Message = failure.Message
	return &e
}

// noteRequest keeps why the host last failed a provider's way to its service.
func (c *guestCall) noteRequest(op string, err error) {
	r := c.modelReply()
	if r == nil || !slices.Contains([]string{abi.RequestHTTP, abi.RequestHTTPOpen, abi.RequestHTTPRead, abi.RequestSecret}, op) {
		return
	}
	if r.cause = nil; err == nil {
		return
	}
	r.cause = &model.Error{Code: model.ErrUnavailable, Message: fmt.Sprintf("%.2000s", c.Redact([]byte(err.Error())))}
	switch {
	case errors.Is(err, ErrDenied):
		r.cause.Code = model.ErrSetting
	case errors.Is(err, secret.ErrUnreadable):
		r.cause.Code = model.ErrSetting
		r.cause.Message = fmt.Sprintf("%s.\nIt comes from modules.%s.allow.secrets in forge.yaml.", strings.TrimSuffix(r.cause.Message, "."), c.source.name)
	case errors.Is(err, ErrOutputLimit), errors.Is(err, ErrRateLimited):
		r.cause.Code = model.ErrReply
	case errors.Is(err, ErrInvalidArguments):
		r.cause.Code = model.ErrInvalid
	case op == abi.RequestHTTPRead:
		r.cause.Code = model.ErrCut
	}
}

func modelErrorf(code model.Code, format string, args ...any) *model.Error {
	return &model.Error{Code: code, Message: fmt.Sprintf(format, args...)}
}
