package openai

import (
	"encoding/json"

	sdk "github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/shared"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

type extra = map[string]any

func (c chat) request(req *model.Request) sdk.ChatCompletionNewParams {
	p := sdk.ChatCompletionNewParams{Model: req.Model, StreamOptions: sdk.ChatCompletionStreamOptionsParam{IncludeUsage: sdk.Bool(true)}}
	if req.MaxTokens > 0 && c.TokenField == "max_tokens" {
		p.MaxTokens = sdk.Int(int64(req.MaxTokens))
	} else if req.MaxTokens > 0 {
		p.MaxCompletionTokens = sdk.Int(int64(req.MaxTokens))
	}
	if c.Thinking != "" && c.Reasoning == "reasoning" {
		p.SetExtraFields(extra{"reasoning": extra{"effort": c.Thinking}})
	} else {
		p.ReasoningEffort = shared.ReasoningEffort(c.Thinking)
	}
	if req.System != "" && c.DeveloperRole {
		p.Messages = append(p.Messages, sdk.DeveloperMessage(req.System))
	} else if req.System != "" {
		p.Messages = append(p.Messages, sdk.SystemMessage(req.System))
	}
	for _, m := range req.Messages {
		if m.Role == model.Assistant {
			p.Messages = append(p.Messages, c.assistant(m))
		} else {
			p.Messages = append(p.Messages, user(m)...)
		}
	}
	for _, t := range req.Tools {
		f := shared.FunctionDefinitionParam{Name: t.Name, Description: sdk.String(t.Description)}
		// The SDK's own field is a map, which would reorder the parameters.
		f.SetExtraFields(extra{"parameters": toolschema.Adapt(toolschema.OpenAI, t.InputSchema)})
		p.Tools = append(p.Tools, sdk.ChatCompletionFunctionTool(f))
	}
	return p
}

// user returns a message for each result, and then one for the text and for the
// results' images, which only a user may send.
func user(m model.Message) (all []sdk.ChatCompletionMessageParamUnion) {
	var content []sdk.ChatCompletionContentPartUnionParam
	for _, p := range m.Parts {
		switch p.Type {
		case model.PartText:
			content = append(content, sdk.TextContentPart(p.Text))
		case model.PartToolResult:
			all = append(all, sdk.ToolMessage(toolschema.OpenAIText(p), callID(p.ID)))
			for _, image := range p.Images {
				content = append(content, sdk.TextContentPart("An image that "+p.Name+" returned:"),
					sdk.ImageContentPart(sdk.ChatCompletionContentPartImageImageURLParam{URL: toolschema.DataURL(image)}))
			}
		}
	}
	if len(content) == 1 { // not every server takes a list
		return append(all, sdk.UserMessage(content[0].OfText.Text))
	} else if len(content) > 1 {
		return append(all, sdk.UserMessage(content))
	}
	return all
}

func (c chat) assistant(m model.Message) sdk.ChatCompletionMessageParamUnion {
	var a sdk.ChatCompletionAssistantMessageParam
	var thought, details string
	for _, p := range m.Parts {
		switch p.Type {
		case model.PartThinking:
			thought, details = thought+p.Text, p.Signature
		case model.PartToolCall:
			call := &sdk.ChatCompletionMessageFunctionToolCallParam{ID: callID(p.ID)}
			call.Function.Name, call.Function.Arguments = p.Name, p.Arguments
			if json.Valid([]byte(p.Signature)) {
				call.SetExtraFields(extra{"extra_content": json.RawMessage(p.Signature)})
			}
			a.ToolCalls = append(a.ToolCalls, sdk.ChatCompletionMessageToolCallUnionParam{OfFunction: call})
		}
	}
	if text := m.Text(); text != "" || a.ToolCalls == nil {
		a.Content.OfString = sdk.String(text)
	}
	switch {
	case c.Reasoning == "reasoning" && json.Valid([]byte(details)):
		a.SetExtraFields(extra{"reasoning_details": json.RawMessage(details)})
	case c.Reasoning == "reasoning" && thought != "", c.Reasoning == "reasoning_content":
		a.SetExtraFields(extra{c.Reasoning: thought})
	}
	return sdk.ChatCompletionMessageParamUnion{OfAssistant: &a}
}
