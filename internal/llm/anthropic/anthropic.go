// Package anthropic is the client of Anthropic's Messages API, direct and on Vertex AI.
package anthropic

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	sdk "github.com/anthropics/anthropic-sdk-go/v2"
	"github.com/anthropics/anthropic-sdk-go/v2/option"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/llm/vertex"
)

type client struct {
	// The services are made one by one, since the SDK's client reads the environment and
	// links every other service.
	messages sdk.MessageService
	models   sdk.ModelService
	conn     llm.Conn
}

// New returns a client. conn.BaseURL is without "/v1".
func New(_ context.Context, conn llm.Conn) (llm.Client, error) {
	opts := []option.RequestOption{option.WithMaxRetries(0), option.WithoutOpenTelemetry()}
	if conn.Cloud == "vertex" {
		var err error
		if conn, err = vertex.Resolve(conn); err != nil {
			return nil, err
		}
		opts = append(opts, option.WithMiddleware(toVertex(conn)))
	}
	if conn.Key != "" {
		opts = append(opts, option.WithAPIKey(conn.Key))
	}
	opts = append(opts, option.WithHTTPClient(conn.HTTP), option.WithBaseURL(cmp.Or(conn.BaseURL, "https://api.anthropic.com")))
	return &client{sdk.NewMessageService(opts...), sdk.NewModelService(opts...), conn}, nil
}

func (c *client) Models(ctx context.Context) (ids []string, _ error) {
	if c.conn.Cloud == "vertex" {
		return nil, errors.ErrUnsupported
	}
	pages := c.models.ListAutoPaging(ctx, sdk.ModelListParams{Limit: sdk.Int(1000)})
	for len(ids) < llm.MaxModels && pages.Next() {
		ids = append(ids, pages.Current().ID)
	}
	if err := pages.Err(); err != nil {
		return nil, failure(ctx, err, false)
	}
	return ids, nil
}

func (c *client) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	stream := c.messages.NewStreaming(ctx, params(req, c.conn.Thinking))
	defer func() { _ = stream.Close() }()
	if err := stream.Err(); err != nil {
		return failure(ctx, err, false)
	}
	var used counts
	var reason sdk.StopReason
	for stream.Next() {
		switch e := stream.Current(); e.Type {
		case "message_start":
			u := e.Message.Usage
			emit(used.update(counts{u.InputTokens, u.CacheReadInputTokens, u.CacheCreationInputTokens, u.OutputTokens, u.OutputTokensDetails.ThinkingTokens}))
		case "content_block_start", "content_block_delta":
			if piece, ok := content(&e); ok {
				emit(piece)
			}
		case "message_delta":
			u := e.Usage
			emit(used.update(counts{u.InputTokens, u.CacheReadInputTokens, u.CacheCreationInputTokens, u.OutputTokens, u.OutputTokensDetails.ThinkingTokens}))
			reason = cmp.Or(e.Delta.StopReason, reason)
		case "message_stop":
			emit(model.Event{Type: model.EventStop, Stop: stop(reason)})
			return nil
		}
	}
	return failure(ctx, cmp.Or(stream.Err(), errors.New("the stream ended before message_stop")), true)
}

// content returns what an event adds to a block, if it adds anything.
func content(e *sdk.MessageStreamEventUnion) (model.Event, bool) {
	var p model.Event
	switch b, d := &e.ContentBlock, &e.Delta; cmp.Or(b.Type, d.Type) {
	case "text", "text_delta":
		p = model.Event{Type: model.EventText, Text: b.Text + d.Text}
	case "thinking", "thinking_delta", "signature_delta":
		p = model.Event{Type: model.EventThinking, Text: b.Thinking + d.Thinking, Signature: b.Signature + d.Signature}
	case "redacted_thinking":
		p = model.Event{Type: model.EventThinking, Signature: llm.Redacted + b.Data}
	case "tool_use", "input_json_delta":
		p = model.Event{Type: model.EventToolCall, ID: b.ID, Name: b.Name, Text: d.PartialJSON}
	}
	p.Index = int(e.Index)
	return p, p.Text != "" || p.Signature != "" || p.Name != ""
}

// counts are as the API gives them: the three kinds of input do not overlap.
type counts struct{ fresh, cached, written, output, thinking int64 }

// update takes totals so far, of which an event may leave any out.
func (c *counts) update(n counts) model.Event {
	*c = counts{cmp.Or(n.fresh, c.fresh), cmp.Or(n.cached, c.cached), cmp.Or(n.written, c.written), cmp.Or(n.output, c.output), cmp.Or(n.thinking, c.thinking)}
	return model.Event{Type: model.EventUsage, Usage: model.Usage{
		Input: int(c.fresh + c.cached + c.written), Cached: int(c.cached), CacheWrite: int(c.written), Output: int(c.output), Reasoning: int(c.thinking),
	}}
}

func stop(reason sdk.StopReason) string {
	switch reason {
	case sdk.StopReasonToolUse:
		return model.StopTools
	case sdk.StopReasonMaxTokens, sdk.StopReasonModelContextWindowExceeded:
		return model.StopLength
	case sdk.StopReasonRefusal:
		return model.StopRefusal
	}
	return model.StopEnd
}

func failure(ctx context.Context, err error, began bool) error {
	e, ok := errors.AsType[*sdk.Error](err)
	if !ok || ctx.Err() != nil {
		return llm.StreamError(ctx, err, began)
	}
	message := cmp.Or(e.Message, e.RawJSON())
	if e.Type() != "" {
		message += " (" + string(e.Type()) + ")"
	}
	if !began {
		return llm.StatusError(e.StatusCode, e.Response.Header, message)
	}
	switch e.Type() {
	case "invalid_request_error":
		return llm.ErrorInStream(http.StatusBadRequest, message)
	case "rate_limit_error":
		return llm.ErrorInStream(http.StatusTooManyRequests, message)
	}
	return llm.ErrorInStream(http.StatusInternalServerError, message)
}
