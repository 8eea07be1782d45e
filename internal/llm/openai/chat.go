package openai

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	sdk "github.com/openai/openai-go/v3"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

type chat struct{ client }

func (c chat) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	var got *http.Response
	service := sdk.NewChatCompletionService(c.options(req.Model, &got)...)
	stream := service.NewStreaming(ctx, c.request(req))
	defer func() { _ = stream.Close() }()
	r := chatReply{emit: emit, tags: thinkTags{emit: emit, past: c.Reasoning != "tags"}}
	for stream.Next() {
		chunk := stream.Current()
		if len(chunk.Choices) > 0 {
			r.add(chunk.Choices[0])
		}
		if u := chunk.Usage; u.PromptTokens+u.CompletionTokens > 0 {
			// xAI counts reasoning beside the completion, and not within it.
			emit(model.Event{Type: model.EventUsage, Usage: model.Usage{
				Input: int(u.PromptTokens), Cached: int(u.PromptTokensDetails.CachedTokens),
				Output: int(max(u.CompletionTokens, u.TotalTokens-u.PromptTokens)), Reasoning: int(u.CompletionTokensDetails.ReasoningTokens),
			}})
		}
	}
	r.tags.flush()
	if r.finish == "" || r.finish == "error" {
		return ended(ctx, stream.Err(), got)
	}
	if signature := r.details.signature(); signature != "" {
		emit(model.Event{Type: model.EventThinking, Signature: signature})
	}
	stop := map[string]string{"tool_calls": model.StopTools, "length": model.StopLength, "content_filter": model.StopRefusal}[r.finish]
	if r.refused {
		stop = model.StopRefusal
	}
	emit(model.Event{Type: model.EventStop, Stop: cmp.Or(stop, model.StopEnd)})
	return nil
}

type chatReply struct {
	emit    func(model.Event)
	tags    thinkTags
	details details
	finish  string
	refused bool
}

func (r *chatReply) add(choice sdk.ChatCompletionChunkChoice) {
	delta := choice.Delta
	var more struct {
		Reasoning        string
		ReasoningContent string           `json:"reasoning_content"`
		Details          []map[string]any `json:"reasoning_details"`
	}
	if len(delta.JSON.ExtraFields) > 0 {
		_ = json.Unmarshal([]byte(delta.RawJSON()), &more) // a field of another type is another server's
	}
	if thought := cmp.Or(more.ReasoningContent, more.Reasoning); thought != "" {
		r.emit(model.Event{Type: model.EventThinking, Text: thought})
	}
	r.details.add(more.Details)
	r.tags.write(delta.Content + delta.Refusal)
	for _, call := range delta.ToolCalls {
		r.emit(model.Event{
			Type: model.EventToolCall, Index: int(call.Index), ID: call.ID, Name: call.Function.Name, Text: call.Function.Arguments,
			Signature: call.JSON.ExtraFields["extra_content"].Raw(), // Gemini's, when it is reached through this API
		})
	}
	r.finish, r.refused = cmp.Or(choice.FinishReason, r.finish), r.refused || delta.Refusal != ""
}
