// Package openai speaks Chat Completions and Responses, to OpenAI and to the services
// that copy them.
package openai

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	sdk "github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/option"
	"github.com/openai/openai-go/v3/packages/ssestream"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// client makes each of the SDK's services by itself, since its Client reads the environment.
type client struct{ llm.Conn }

// New returns a client of Chat Completions.
func New(_ context.Context, c llm.Conn) (llm.Client, error) { return chat{client{c}}, nil }

// NewResponses returns a client of Responses.
func NewResponses(_ context.Context, c llm.Conn) (llm.Client, error) {
	return responder{client{c}}, nil
}

// options are those of one request. deployment matters to Azure's dated versions only.
func (c client) options(deployment string, got **http.Response) []option.RequestOption {
	base, query, _ := strings.Cut(cmp.Or(c.BaseURL, "https://api.openai.com/v1"), "?")
	all := []option.RequestOption{option.WithHTTPClient(c.HTTP), option.WithMaxRetries(0), option.WithMiddleware(
		// The SDK drops the status of a failure whose body is not in OpenAI's format.
		func(r *http.Request, next option.MiddlewareNext) (*http.Response, error) {
			resp, err := next(r)
			if err != nil || resp.StatusCode < http.StatusMultipleChoices {
				*got = resp
				return resp, err
			}
			defer func() { _ = resp.Body.Close() }()
			body, _ := io.ReadAll(resp.Body)
			return nil, llm.StatusError(resp.StatusCode, resp.Header, failureOf(body).String())
		})}
	parameters, _ := url.ParseQuery(query)
	if c.Cloud == "azure" {
		if base = AzureURL(base, c.APIVersion, deployment); c.APIVersion != "" {
			parameters.Set("api-version", c.APIVersion)
		}
		if c.Key != "" {
			all = append(all, option.WithHeader("Api-Key", c.Key))
		}
	} else if c.Key != "" {
		all = append(all, option.WithAPIKey(c.Key))
	}
	for name := range parameters {
		all = append(all, option.WithQuery(name, parameters.Get(name)))
	}
	return append(all, option.WithBaseURL(base))
}

// AzureURL returns the base of a resource's API. Without a version that is the v1 API.
func AzureURL(endpoint, version, deployment string) string {
	base := strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(endpoint, "/"), "/v1"), "/openai") + "/openai"
	switch {
	case version == "":
		return base + "/v1"
	case deployment == "":
		return base
	}
	return base + "/deployments/" + url.PathEscape(deployment)
}

func (c client) Models(ctx context.Context) (ids []string, err error) {
	if c.Cloud == "azure" { // it lists what could be deployed, and not the deployments
		return nil, errors.ErrUnsupported
	}
	var got *http.Response
	service := sdk.NewModelService(c.options("", &got)...)
	page, err := service.List(ctx)
	if err != nil {
		return nil, llm.StreamError(ctx, err, false)
	}
	for _, m := range page.Data {
		ids = append(ids, m.ID)
	}
	return ids, nil
}

// ended types the error of a stream that stopped before its reply did.
func ended(ctx context.Context, err error, got *http.Response) error {
	if sent, ok := errors.AsType[*ssestream.StreamError](err); ok && ctx.Err() == nil {
		return failureOf(sent.Event.Data).inStream()
	}
	if got != nil && err == nil && !strings.Contains(got.Header.Get("Content-Type"), "event-stream") {
		return &model.Error{Code: model.ErrReply, Message: fmt.Sprintf("the reply is %.100q, and not a stream", got.Header.Get("Content-Type"))}
	}
	return llm.StreamError(ctx, cmp.Or(err, io.ErrUnexpectedEOF), got != nil)
}

// callID shortens one that another provider made.
func callID(id string) string {
	if len(id) <= 40 {
		return id
	}
	sum := sha256.Sum256([]byte(id))
	return fmt.Sprintf("call_%x", sum[:16])
}
