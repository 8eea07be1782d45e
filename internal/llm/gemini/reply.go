package gemini

import (
	"encoding/base64"
	"encoding/json"
	"fmt"

	"google.golang.org/genai"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

// reply turns chunks into events.
type reply struct {
	emit func(model.Event)
	// The API does not number its parts. open is the type of the one at index, while more
	// may be added to it.
	index  int
	open   string
	called bool
	stop   string
}

func (r *reply) add(chunk *genai.GenerateContentResponse) error {
	if u := chunk.UsageMetadata; u != nil && u.PromptTokenCount != 0 {
		r.emit(model.Event{Type: model.EventUsage, Usage: model.Usage{
			Input: int(u.PromptTokenCount) + int(u.ToolUsePromptTokenCount), Cached: int(u.CachedContentTokenCount),
			Output: int(u.CandidatesTokenCount) + int(u.ThoughtsTokenCount), Reasoning: int(u.ThoughtsTokenCount),
		}})
	}
	if chunk.PromptFeedback != nil && chunk.PromptFeedback.BlockReason != "" {
		r.stop = model.StopRefusal
	}
	if len(chunk.Candidates) == 0 || chunk.Candidates[0] == nil {
		return nil
	}
	candidate := chunk.Candidates[0]
	if candidate.Content != nil {
		for _, p := range candidate.Content.Parts {
			if p != nil {
				r.part(p)
			}
		}
	}
	switch candidate.FinishReason {
	case "", genai.FinishReasonUnspecified:
	case genai.FinishReasonStop:
		if r.stop = model.StopEnd; r.called {
			r.stop = model.StopTools
		}
	case genai.FinishReasonMaxTokens, genai.FinishReasonContinuation:
		r.stop = model.StopLength
	case genai.FinishReasonSafety, genai.FinishReasonRecitation, genai.FinishReasonLanguage, genai.FinishReasonBlocklist,
		genai.FinishReasonProhibitedContent, genai.FinishReasonSPII, genai.FinishReasonImageSafety, genai.FinishReasonImageProhibitedContent,
		genai.FinishReasonImageRecitation, genai.FinishReasonEscalation, genai.FinishReasonPupLimitedDisabled, genai.FinishReasonModelArmor:
		r.stop = model.StopRefusal
	default:
		return &model.Error{Code: model.ErrReply, Message: fmt.Sprintf("The model gave no usable reply (%.100s). Try again.", candidate.FinishReason)}
	}
	return nil
}

func (r *reply) part(p *genai.Part) {
	e := model.Event{Type: model.EventText, Text: p.Text, Signature: base64.StdEncoding.EncodeToString(p.ThoughtSignature)}
	switch call := p.FunctionCall; {
	case call != nil:
		e.Type, e.ID, e.Name, e.Text, r.called = model.EventToolCall, call.ID, toolschema.FromGemini(call.Name), "{}", true
		if args, err := json.Marshal(call.Args); err == nil && call.Args != nil {
			e.Text = string(args)
		}
	case e.Text == "" && e.Signature == "":
		return
	case p.Thought:
		e.Type = model.EventThinking
	}
	if r.open != "" && r.open != e.Type {
		r.index++
	}
	e.Index, r.open = r.index, e.Type
	r.emit(e)
	// A call comes whole, and a part can go back with only one signature.
	if e.Type == model.EventToolCall || e.Signature != "" {
		r.index, r.open = r.index+1, ""
	}
}
