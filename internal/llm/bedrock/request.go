package bedrock

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"math"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime/document"
	"github.com/aws/aws-sdk-go-v2/service/bedrockruntime/types"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

// input asks only for what the model's ID shows that it can do, since Bedrock refuses a
// request with anything else.
func input(req *model.Request, thinking string) *bedrockruntime.ConverseStreamInput {
	in := &bedrockruntime.ConverseStreamInput{ModelId: &req.Model}
	is := func(name string) bool { return strings.Contains(req.Model, name) }
	caches := is("claude") && (!is("claude-3") || is("claude-3-7"))
	point := types.CachePointBlock{Type: types.CachePointTypeDefault}

	limits := llm.Claude{MaxTokens: req.MaxTokens, Effort: thinking}
	if is("claude") {
		if limits = llm.ForClaude(req, thinking); limits.Effort != "" {
			in.AdditionalModelRequestFields = verbatim(`{"thinking":{"type":"adaptive","display":"summarized"}}`)
		} else if limits.Budget != 0 {
			in.AdditionalModelRequestFields = verbatim(fmt.Sprintf(`{"thinking":{"type":"enabled","budget_tokens":%d}}`, limits.Budget))
		}
	}
	if limits.Effort != "" {
		in.OutputConfig = &types.OutputConfig{Effort: &limits.Effort}
	}
	if limits.MaxTokens > 0 {
		in.InferenceConfig = &types.InferenceConfiguration{MaxTokens: new(int32(min(limits.MaxTokens, math.MaxInt32)))}
	}

	var tools []types.Tool
	for _, t := range req.Tools {
		spec := types.ToolSpecification{Name: &t.Name, InputSchema: &types.ToolInputSchemaMemberJson{Value: verbatim(string(toolschema.Adapt(toolschema.Anthropic, t.InputSchema)))}}
		if t.Description != "" {
			spec.Description = &t.Description
		}
		tools = append(tools, &types.ToolMemberToolSpec{Value: spec})
	}
	if tools != nil {
		if caches {
			tools = append(tools, &types.ToolMemberCachePoint{Value: point})
		}
		in.ToolConfig = &types.ToolConfiguration{Tools: tools}
	}
	if strings.TrimSpace(req.System) != "" {
		if in.System = append(in.System, &types.SystemContentBlockMemberText{Value: req.System}); caches {
			in.System = append(in.System, &types.SystemContentBlockMemberCachePoint{Value: point})
		}
	}
	for i, m := range llm.History(req) {
		content := blocks(m.Parts, is("claude") || is("amazon.nova"))
		if caches && llm.CachesAt(i, len(req.Messages)) {
			content = append(content, &types.ContentBlockMemberCachePoint{Value: point})
		}
		in.Messages = append(in.Messages, types.Message{Role: types.ConversationRole(m.Role), Content: content})
	}
	return in
}

// idMarks may be in a call's ID, besides letters and digits.
const idMarks = "_-.:"

func blocks(parts []model.Part, richResults bool) (all []types.ContentBlock) {
	for _, p := range parts {
		switch p.Type {
		case model.PartThinking:
			if strings.HasPrefix(p.Signature, llm.Redacted) {
				data, _ := hex.DecodeString(strings.ReplaceAll(p.Signature, llm.Redacted, ""))
				all = append(all, &types.ContentBlockMemberReasoningContent{Value: &types.ReasoningContentBlockMemberRedactedContent{Value: data}})
			} else if p.Signature != "" { // the models that do not sign their thinking do not need it back
				all = append(all, &types.ContentBlockMemberReasoningContent{Value: &types.ReasoningContentBlockMemberReasoningText{
					Value: types.ReasoningTextBlock{Text: &p.Text, Signature: &p.Signature},
				}})
			}
		case model.PartToolCall:
			all = append(all, &types.ContentBlockMemberToolUse{Value: types.ToolUseBlock{
				ToolUseId: new(llm.CallID(p.ID, idMarks)), Name: &p.Name, Input: verbatim(cmp.Or(p.Arguments, "{}")),
			}})
		case model.PartToolResult:
			all = append(all, &types.ContentBlockMemberToolResult{Value: result(p, richResults)})
		default:
			all = append(all, &types.ContentBlockMemberText{Value: p.Text})
		}
	}
	return all
}

// result has a status and images only if rich. Otherwise its text tells of them.
func result(p model.Part, rich bool) types.ToolResultBlock {
	text := &types.ToolResultContentBlockMemberText{Value: p.Text}
	r := types.ToolResultBlock{ToolUseId: new(llm.CallID(p.ID, idMarks)), Content: []types.ToolResultContentBlock{text}}
	if p.IsError && rich {
		r.Status = types.ToolResultStatusError
	} else if p.IsError {
		text.Value = "Error: " + text.Value
	}
	for _, image := range p.Images {
		if !rich {
			text.Value += "\n[An image was left out: this model cannot read it.]"
			continue
		}
		r.Content = append(r.Content, &types.ToolResultContentBlockMemberImage{Value: types.ImageBlock{
			Format: types.ImageFormat(strings.TrimPrefix(image.MIMEType, "image/")), Source: &types.ImageSourceMemberBytes{Value: image.Data},
		}})
	}
	return r
}

// verbatim is a document that is sent as it is written. The SDK's own would reorder a
// schema's properties, and make a broken request of an empty key.
func verbatim(json string) document.Interface {
	return rawDocument{document.NewLazyDocument(nil), json}
}

type rawDocument struct {
	document.Interface
	json string
}

func (d rawDocument) MarshalSmithyDocument() ([]byte, error) { return []byte(d.json), nil }
