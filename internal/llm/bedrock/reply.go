package bedrock

import (
	"encoding/hex"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime/types"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// reply turns the API's events into ours.
type reply struct {
	emit    func(model.Event)
	reason  types.StopReason
	counted bool
}

func (r *reply) add(event types.ConverseStreamOutput) {
	count := func(n *int32) int { return int(aws.ToInt32(n)) }
	switch e := event.(type) {
	case *types.ConverseStreamOutputMemberContentBlockStart:
		if call, ok := e.Value.Start.(*types.ContentBlockStartMemberToolUse); ok {
			r.emit(model.Event{Type: model.EventToolCall, Index: count(e.Value.ContentBlockIndex), ID: aws.ToString(call.Value.ToolUseId), Name: aws.ToString(call.Value.Name)})
		}
	case *types.ConverseStreamOutputMemberContentBlockDelta:
		if piece := delta(e.Value.Delta); piece.Text != "" || piece.Signature != "" {
			piece.Index = count(e.Value.ContentBlockIndex)
			r.emit(piece)
		}
	case *types.ConverseStreamOutputMemberMessageStop:
		r.reason = e.Value.StopReason
	case *types.ConverseStreamOutputMemberMetadata:
		r.counted = true
		if u := e.Value.Usage; u != nil {
			// The three kinds of input do not overlap. Reasoning is not counted apart.
			cached, written := count(u.CacheReadInputTokens), count(u.CacheWriteInputTokens)
			r.emit(model.Event{Type: model.EventUsage, Usage: model.Usage{
				Input: count(u.InputTokens) + cached + written, Cached: cached, CacheWrite: written, Output: count(u.OutputTokens),
			}})
		}
	}
}

func delta(d types.ContentBlockDelta) model.Event {
	switch d := d.(type) {
	case *types.ContentBlockDeltaMemberText:
		return model.Event{Type: model.EventText, Text: d.Value}
	case *types.ContentBlockDeltaMemberToolUse:
		return model.Event{Type: model.EventToolCall, Text: aws.ToString(d.Value.Input)}
	case *types.ContentBlockDeltaMemberReasoningContent:
		switch d := d.Value.(type) {
		case *types.ReasoningContentBlockDeltaMemberText:
			return model.Event{Type: model.EventThinking, Text: d.Value}
		case *types.ReasoningContentBlockDeltaMemberSignature:
			return model.Event{Type: model.EventThinking, Signature: d.Value}
		case *types.ReasoningContentBlockDeltaMemberRedactedContent:
			// Pieces in hex can be joined, as those in base64 cannot.
			return model.Event{Type: model.EventThinking, Signature: llm.Redacted + hex.EncodeToString(d.Value)}
		}
	}
	return model.Event{}
}

func (r *reply) end() error {
	stop := model.StopEnd
	switch r.reason {
	case types.StopReasonToolUse:
		stop = model.StopTools
	case types.StopReasonMaxTokens, types.StopReasonModelContextWindowExceeded:
		stop = model.StopLength
	case types.StopReasonGuardrailIntervened, types.StopReasonContentFiltered, "refusal":
		stop = model.StopRefusal
	case types.StopReasonMalformedModelOutput, types.StopReasonMalformedToolUse:
		return &model.Error{Code: model.ErrReply, Message: fmt.Sprintf("The model gave no usable reply (%s). Try again.", r.reason)}
	}
	r.emit(model.Event{Type: model.EventStop, Stop: stop})
	return nil
}
