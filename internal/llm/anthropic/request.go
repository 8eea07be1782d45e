package anthropic

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"strings"

	sdk "github.com/anthropics/anthropic-sdk-go/v2"
	"github.com/anthropics/anthropic-sdk-go/v2/packages/param"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

// params has up to four cache breakpoints, which is the most allowed: after the tools,
// after the system text, and two in the messages.
func params(req *model.Request, thinking string) sdk.MessageNewParams {
	claude := llm.ForClaude(req, thinking)
	p := sdk.MessageNewParams{Model: sdk.Model(req.Model), MaxTokens: int64(claude.MaxTokens)}
	if claude.Effort != "" {
		// Newer models show no thinking unless they are asked to.
		p.Thinking.OfAdaptive = &sdk.ThinkingConfigAdaptiveParam{Display: sdk.ThinkingConfigAdaptiveDisplaySummarized}
		p.OutputConfig.Effort = sdk.OutputConfigEffort(claude.Effort)
	} else if claude.Budget != 0 {
		p.Thinking.OfEnabled = &sdk.ThinkingConfigEnabledParam{BudgetTokens: int64(claude.Budget)}
	}
	for i, t := range req.Tools {
		tool := &sdk.ToolParam{Name: t.Name, InputSchema: param.Override[sdk.ToolInputSchemaParam](toolschema.Adapt(toolschema.Anthropic, t.InputSchema))}
		if t.Description != "" {
			tool.Description = sdk.String(t.Description)
		}
		if i == len(req.Tools)-1 {
			tool.CacheControl = sdk.NewCacheControlEphemeralParam()
		}
		p.Tools = append(p.Tools, sdk.ToolUnionParam{OfTool: tool})
	}
	if strings.TrimSpace(req.System) != "" {
		p.System = []sdk.TextBlockParam{{Text: req.System, CacheControl: sdk.NewCacheControlEphemeralParam()}}
	}
	for i, m := range llm.History(req) {
		content := blocks(m.Parts)
		if cache := content[len(content)-1].GetCacheControl(); cache != nil && llm.CachesAt(i, len(req.Messages)) {
			*cache = sdk.NewCacheControlEphemeralParam()
		}
		if m.Role == model.Assistant {
			p.Messages = append(p.Messages, sdk.NewAssistantMessage(content...))
		} else {
			p.Messages = append(p.Messages, sdk.NewUserMessage(content...))
		}
	}
	return p
}

func blocks(parts []model.Part) (all []sdk.ContentBlockParamUnion) {
	for _, p := range parts {
		switch p.Type {
		case model.PartThinking:
			if data, ok := strings.CutPrefix(p.Signature, llm.Redacted); ok {
				all = append(all, sdk.NewRedactedThinkingBlock(data))
			} else if p.Signature != "" {
				all = append(all, sdk.NewThinkingBlock(p.Signature, p.Text))
			}
		case model.PartToolCall:
			all = append(all, sdk.NewToolUseBlock(llm.CallID(p.ID, "_-"), json.RawMessage(cmp.Or(p.Arguments, "{}")), p.Name))
		case model.PartToolResult:
			result := sdk.NewToolResultBlock(llm.CallID(p.ID, "_-"), p.Text, p.IsError)
			for _, image := range p.Images {
				block := sdk.NewImageBlockBase64(image.MIMEType, base64.StdEncoding.EncodeToString(image.Data))
				result.OfToolResult.Content = append(result.OfToolResult.Content, sdk.ToolResultBlockParamContentUnion{OfImage: block.OfImage})
			}
			all = append(all, result)
		default:
			all = append(all, sdk.NewTextBlock(p.Text))
		}
	}
	return all
}
