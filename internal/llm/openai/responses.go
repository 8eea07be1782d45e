package openai

import (
	"context"
	"encoding/json"
	"net/http"

	sdk "github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/packages/param"
	"github.com/openai/openai-go/v3/responses"
	"github.com/openai/openai-go/v3/shared"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

type responder struct{ client }

// request has the service store nothing, so reasoning comes back encrypted.
func (c responder) request(req *model.Request) responses.ResponseNewParams {
	p := responses.ResponseNewParams{Model: req.Model, Store: sdk.Bool(false)}
	if req.System != "" {
		p.Instructions = sdk.String(req.System)
	}
	if req.MaxTokens > 0 {
		p.MaxOutputTokens = sdk.Int(int64(req.MaxTokens))
	}
	if c.Thinking != "" { // a model that does not reason refuses these
		p.Reasoning = shared.ReasoningParam{Effort: shared.ReasoningEffort(c.Thinking), Summary: shared.ReasoningSummaryAuto}
		p.Include = []responses.ResponseIncludable{responses.ResponseIncludableReasoningEncryptedContent}
	}
	for _, m := range req.Messages {
		for i, part := range m.Parts {
			// Reasoning is refused without the item that followed it.
			if item := inputItem(m.Role, part); item != nil && (part.Type != model.PartThinking || i < len(m.Parts)-1) {
				p.Input.OfInputItemList = append(p.Input.OfInputItemList, param.Override[responses.ResponseInputItemUnionParam](item))
			}
		}
	}
	for _, t := range req.Tools {
		f := &responses.FunctionToolParam{Name: t.Name, Description: sdk.String(t.Description), Strict: sdk.Bool(false)}
		f.SetExtraFields(extra{"parameters": toolschema.Adapt(toolschema.OpenAI, t.InputSchema)})
		p.Tools = append(p.Tools, responses.ToolUnionParam{OfFunction: f})
	}
	return p
}

// inputItem returns nil for a part that is not sent. The signature of thinking is its
// whole item, and that of text its phase.
func inputItem(role string, p model.Part) any {
	switch {
	case p.Type == model.PartText && p.Signature != "":
		return extra{"role": role, "content": p.Text, "phase": p.Signature}
	case p.Type == model.PartText:
		return extra{"role": role, "content": p.Text}
	case p.Type == model.PartThinking && json.Valid([]byte(p.Signature)):
		return json.RawMessage(p.Signature)
	case p.Type == model.PartToolCall:
		return extra{"type": "function_call", "call_id": callID(p.ID), "name": p.Name, "arguments": p.Arguments}
	case p.Type == model.PartToolResult:
		return toolschema.ResponsesOutput(callID(p.ID), p)
	}
	return nil
}

func (c responder) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	var got *http.Response
	service := responses.NewResponseService(c.options("", &got)...)
	stream := service.NewStreaming(ctx, c.request(req))
	defer func() { _ = stream.Close() }()
	stop, streamed := model.StopEnd, map[int]bool{}
	for stream.Next() {
		e := stream.Current()
		at, item := int(e.OutputIndex), &e.Item
		switch e.Type {
		case "response.refusal.delta":
			stop = model.StopRefusal
			fallthrough
		case "response.output_text.delta":
			emit(model.Event{Type: model.EventText, Index: at, Text: e.Delta})
		case "response.reasoning_summary_text.delta", "response.reasoning_text.delta":
			emit(model.Event{Type: model.EventThinking, Index: at, Text: e.Delta})
		case "response.reasoning_summary_part.added":
			if e.SummaryIndex > 0 {
				emit(model.Event{Type: model.EventThinking, Index: at, Text: "\n\n"})
			}
		case "response.output_item.added":
			if item.Type == "function_call" {
				emit(model.Event{Type: model.EventToolCall, Index: at, ID: item.CallID, Name: item.Name})
			}
		case "response.function_call_arguments.delta":
			streamed[at] = true
			emit(model.Event{Type: model.EventToolCall, Index: at, Text: e.Delta})
		case "response.output_item.done":
			switch {
			case item.Type == "reasoning" && item.EncryptedContent != "":
				emit(model.Event{Type: model.EventThinking, Index: at, Signature: reasoningItem(item.RawJSON())})
			case item.Type == "message" && item.Phase != "":
				emit(model.Event{Type: model.EventText, Index: at, Signature: string(item.Phase)})
			case item.Type == "function_call" && !streamed[at]:
				emit(model.Event{Type: model.EventToolCall, Index: at, ID: item.CallID, Name: item.Name, Text: item.AsFunctionCall().Arguments})
			}
		case "response.completed", "response.incomplete":
			u := e.Response.Usage
			emit(model.Event{Type: model.EventUsage, Usage: model.Usage{
				Input: int(u.InputTokens), Cached: int(u.InputTokensDetails.CachedTokens),
				Output: int(u.OutputTokens), Reasoning: int(u.OutputTokensDetails.ReasoningTokens),
			}})
			if e.Response.IncompleteDetails.Reason == "content_filter" {
				stop = model.StopRefusal
			} else if e.Type == "response.incomplete" {
				stop = model.StopLength
			}
			emit(model.Event{Type: model.EventStop, Stop: stop})
			return nil
		case "response.failed":
			return failure{Message: e.Response.Error.Message, Code: string(e.Response.Error.Code)}.inStream()
		case "error":
			return failure{Message: e.Message, Code: e.Code}.inStream()
		}
	}
	return ended(ctx, stream.Err(), got)
}

// reasoningItem keeps the fields that an input may have.
func reasoningItem(output string) string {
	var item struct {
		Type      string          `json:"type"`
		ID        string          `json:"id,omitempty"`
		Summary   json.RawMessage `json:"summary,omitempty"`
		Encrypted string          `json:"encrypted_content"`
	}
	_ = json.Unmarshal([]byte(output), &item) // the SDK has read it
	text, _ := json.Marshal(item)
	return string(text)
}
