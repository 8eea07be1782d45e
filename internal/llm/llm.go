// Package llm has what the clients of model APIs share. Each API is a package below it,
// on its official SDK, with one function New(context.Context, llm.Conn) (llm.Client, error).
//
// A client makes one attempt. Retries, credentials that are headers, size limits and
// payload logs are in Conn.HTTP and around it.
package llm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Client speaks one API.
type Client interface {
	model.Provider
	// Models returns the IDs that the service lists, or [errors.ErrUnsupported].
	Models(ctx context.Context) ([]string, error)
}

// Conn says how to reach a service. A client takes no key, URL or header from the
// environment, so that none goes to a service that it was not meant for.
type Conn struct {
	// BaseURL is empty for the SDK's own.
	BaseURL string
	// Key is empty if the service needs none, if HTTP adds the credentials, or if they
	// are those of Cloud.
	Key string
	// HTTP makes every request to the service.
	HTTP *http.Client

	// Cloud is "azure", "vertex" or empty. With no Key, it and Bedrock find credentials
	// as their vendor's SDK does.
	Cloud string
	// Project is for Vertex, Region for Vertex and Bedrock, and APIVersion for Azure.
	Project, Region, APIVersion string

	// Thinking is how hard a model should reason: "low", "medium", "high", or empty to
	// send nothing.
	Thinking string

	// The rest are quirks of Chat Completions. DeveloperRole has instructions sent as
	// "developer", and not as "system".
	DeveloperRole bool
	// TokenField is "max_completion_tokens" or "max_tokens".
	TokenField string
	// Reasoning is where thinking travels: "reasoning_content", "reasoning" (with
	// OpenRouter's request and details), "tags" for <think> in the text, or empty, which
	// reads either field and sends none back.
	Reasoning string
}

// tooLong are the ways in which services word a request that does not fit.
var tooLong = []string{
	"context_length", "context length", "context window", "prompt is too long", "input is too long",
	"maximum number of tokens", "maximum prompt length", "too many tokens", "context size",
}

// StatusError types a response that is not a stream. message has the service's own
// words, and its code if it gave one.
func StatusError(status int, header http.Header, message string) *model.Error {
	e := &model.Error{Code: model.ErrInvalid, Status: status, RetryAfter: retryAfter(header, time.Now())}
	e.Message = fmt.Sprintf("HTTP %d: %.1000s", status, cmp.Or(strings.TrimSpace(message), http.StatusText(status)))
	has := func(phrase string) bool { return strings.Contains(strings.ToLower(message), phrase) }
	switch {
	case status == http.StatusUnauthorized, status == http.StatusForbidden, has("api key not valid"):
		e.Code = model.ErrAuth
	case status == http.StatusNotFound:
		e.Code = model.ErrNotFound
	case has("insufficient_quota"): // a 429 that no wait will mend
	case status == http.StatusTooManyRequests:
		e.Code = model.ErrRateLimited
	case status >= http.StatusInternalServerError, status == http.StatusRequestTimeout:
		e.Code = model.ErrUnavailable
	case status == http.StatusRequestEntityTooLarge, slices.ContainsFunc(tooLong, has):
		e.Code = model.ErrContext
	case has("content_filter"):
		e.Code = model.ErrRefused
	}
	return e
}

func retryAfter(h http.Header, now time.Time) time.Duration {
	const most = 24 * time.Hour
	for _, name := range []string{"Retry-After-Ms", "Retry-After"} {
		unit := time.Second
		if strings.HasSuffix(name, "Ms") {
			unit = time.Millisecond
		}
		if n, err := strconv.ParseFloat(h.Get(name), 64); err == nil && n >= 0 {
			return time.Duration(min(n*float64(unit), float64(most)))
		}
	}
	if at, err := http.ParseTime(h.Get("Retry-After")); err == nil {
		return min(max(at.Sub(now), 0), most)
	}
	return 0
}

// StreamError types a failure that has no status. began says whether a response came.
func StreamError(ctx context.Context, err error, began bool) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if typed, ok := errors.AsType[*model.Error](err); ok {
		return typed
	}
	if began {
		return &model.Error{Code: model.ErrCut, Message: fmt.Sprintf("the reply broke off: %.1000v", err)}
	}
	return &model.Error{Code: model.ErrUnavailable, Message: fmt.Sprintf("%.1000v", err)}
}
