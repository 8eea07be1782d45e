package providers

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

const (
	retries   = 3
	firstWait = 500 * time.Millisecond
	// maxWait is the longest Retry-After that is waited for.
	maxWait = 2 * time.Minute
)

// provider adds retries to a client or a module, and says what to do about its errors.
type provider struct {
	name string
	// once makes one attempt.
	once model.Provider

	// The rest is unset for a module.
	api                    string
	conn                   llm.Conn
	client                 llm.Client
	wire                   *transport
	urlSetting, keySetting string
}

// Stream never repeats a request once some of its reply has been shown.
func (p *provider) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	for attempt := 0; ; attempt++ {
		begun := false
		err := p.once.Stream(ctx, req, func(e model.Event) {
			begun = begun || e.Text != "" || e.Name != "" || e.Signature != ""
			emit(e)
		})
		e, typed := errors.AsType[*model.Error](err)
		if !typed || begun || attempt == retries || e.RetryAfter > maxWait ||
			e.Code != model.ErrRateLimited && e.Code != model.ErrUnavailable && e.Code != model.ErrCut {
			return p.explain(err, req.Model)
		}
		wait := e.RetryAfter
		if wait <= 0 {
			wait = firstWait << attempt
			wait -= rand.N(wait / 4)
		}
		emit(model.Event{Type: model.EventRetry, Text: p.name + ": " + p.redact(e.Message), Wait: wait})
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (p *provider) redact(text string) string {
	if p.wire == nil {
		return text
	}
	return p.wire.secrets.redact(text)
}

// explain makes a sentence of a client's error. id is the model's, if one was asked for.
func (p *provider) explain(err error, id string) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	e := model.Error{Code: model.ErrSetting, Message: err.Error()}
	if typed, ok := errors.AsType[*model.Error](err); ok {
		if e = *typed; e.Code == model.ErrSetting {
			return typed
		}
	}
	var fix string
	switch {
	case e.Code == model.ErrRateLimited && e.RetryAfter > 0:
		fix = fmt.Sprintf(" It asks for a wait of %v.", e.RetryAfter.Round(time.Second))
	case p.wire == nil:
	case e.Code == model.ErrAuth:
		fix = " Check " + p.keySetting + "."
	case e.Code == model.ErrNotFound && id != "":
		fix = fmt.Sprintf(" It may have no model %s. Check LLM_MODEL, --model or model in forge.yaml, and %s.", id, p.urlSetting)
	case e.Code == model.ErrNotFound, e.Code == model.ErrReply, e.Code == model.ErrUnavailable && e.Status == 0, e.Status/100 == 3:
		fix = " Check that it is running, and " + p.urlSetting + "."
	}
	e.Message = fmt.Sprintf("The provider %s failed: %s.%s", p.name, strings.TrimRight(p.redact(e.Message), ". \n"), fix)
	return &e
}
