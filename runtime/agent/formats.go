package agent

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

type fields = map[string]any

// wire is how a [Format] writes a tool, its calls and their results.
type wire struct {
	dialect toolschema.Dialect
	tool    func(name, description string, schema json.RawMessage) fields
	calls   func(reply []byte) ([]model.Part, error)
	results func([]model.Part) []fields
}

func wireOf(f Format) (wire, error) {
	switch f {
	case OpenAI:
		return wire{toolschema.OpenAI, func(name, description string, schema json.RawMessage) fields {
			return fields{"type": "function", "function": fields{"name": name, "description": description, "parameters": schema}}
		}, chatCalls, chatResults}, nil
	case OpenAIResponses:
		// Its default is strict, which makes every parameter required.
		return wire{toolschema.OpenAI, func(name, description string, schema json.RawMessage) fields {
			return fields{"type": "function", "name": name, "description": description, "parameters": schema, "strict": false}
		}, responsesCalls, responsesResults}, nil
	case Anthropic:
		return wire{toolschema.Anthropic, func(name, description string, schema json.RawMessage) fields {
			return fields{"name": name, "description": description, "input_schema": schema}
		}, anthropicCalls, anthropicResults}, nil
	case Gemini:
		return wire{toolschema.Gemini, func(name, description string, schema json.RawMessage) fields {
			return fields{"name": toolschema.GeminiName(name), "description": description, "parametersJsonSchema": schema}
		}, geminiCalls, geminiResults}, nil
	}
	return wire{}, invalid("There is no format %.40q. Use openai, openai-responses, anthropic or gemini.", f)
}

// list reads a bare list, or the one under key.
func list[T any](reply []byte, key string) (items []T, err error) {
	if !bytes.HasPrefix(bytes.TrimSpace(reply), []byte("[")) {
		var outer map[string]json.RawMessage
		if err := json.Unmarshal(reply, &outer); err != nil {
			return nil, err
		}
		if reply = outer[key]; reply == nil {
			return nil, errors.New("it has no " + key)
		}
	}
	if bytes.HasPrefix(reply, []byte(`"`)) { // a message of plain text
		return nil, nil
	}
	err = json.Unmarshal(reply, &items)
	return items, err
}

func chatCalls(reply []byte) (calls []model.Part, err error) {
	type message struct {
		Role      string
		ToolCalls []struct {
			ID       string
			Function struct{ Name, Arguments string }
		} `json:"tool_calls"`
	}
	var r struct {
		message
		Choices []struct{ Message message }
	}
	if err = json.Unmarshal(reply, &r); len(r.Choices) > 0 {
		r.message = r.Choices[0].Message
	} else if err == nil && r.Role == "" && r.ToolCalls == nil {
		err = errors.New("it has no choices and no role")
	}
	for _, c := range r.ToolCalls {
		calls = append(calls, model.Part{ID: c.ID, Name: c.Function.Name, Arguments: c.Function.Arguments})
	}
	return calls, err
}

// chatResults has the images last, since only a user may send one.
func chatResults(results []model.Part) (messages []fields) {
	var images []fields
	for _, p := range results {
		messages = append(messages, fields{"role": "tool", "tool_call_id": p.ID, "content": toolschema.OpenAIText(p)})
		for _, image := range p.Images {
			images = append(images, fields{"type": "image_url", "image_url": fields{"url": toolschema.DataURL(image)}})
		}
	}
	if images != nil {
		messages = append(messages, fields{"role": "user", "content": images})
	}
	return messages
}

func responsesCalls(reply []byte) (calls []model.Part, err error) {
	items, err := list[struct {
		Type, Name string
		CallID     string `json:"call_id"`
		Arguments  any
	}](reply, "output")
	for _, item := range items {
		if arguments, _ := item.Arguments.(string); item.Type == "function_call" {
			calls = append(calls, model.Part{ID: item.CallID, Name: item.Name, Arguments: arguments})
		}
	}
	return calls, err
}

func responsesResults(results []model.Part) (items []fields) {
	for _, p := range results {
		items = append(items, toolschema.ResponsesOutput(p.ID, p))
	}
	return items
}

func anthropicCalls(reply []byte) (calls []model.Part, err error) {
	blocks, err := list[struct {
		Type, ID, Name string
		Input          json.RawMessage
	}](reply, "content")
	for _, b := range blocks {
		if b.Type == "tool_use" {
			calls = append(calls, model.Part{ID: b.ID, Name: b.Name, Arguments: string(b.Input)})
		}
	}
	return calls, err
}

func anthropicResults(results []model.Part) []fields {
	var blocks []fields
	for _, p := range results {
		content := []fields{{"type": "text", "text": p.Text}}
		for _, image := range p.Images {
			content = append(content, fields{"type": "image", "source": fields{"type": "base64", "media_type": image.MIMEType, "data": image.Data}})
		}
		blocks = append(blocks, fields{"type": "tool_result", "tool_use_id": p.ID, "content": content, "is_error": p.IsError})
	}
	return []fields{{"role": "user", "content": blocks}}
}

func geminiCalls(reply []byte) (calls []model.Part, err error) {
	if candidates, _ := list[struct{ Content json.RawMessage }](reply, "candidates"); len(candidates) > 0 && candidates[0].Content != nil {
		reply = candidates[0].Content
	}
	parts, err := list[struct {
		FunctionCall *struct {
			ID, Name string
			Args     json.RawMessage
		}
	}](reply, "parts")
	for _, p := range parts {
		if c := p.FunctionCall; c != nil {
			calls = append(calls, model.Part{ID: c.ID, Name: c.Name, Arguments: string(c.Args)})
		}
	}
	return calls, err
}

func geminiResults(results []model.Part) []fields {
	var parts, images []fields
	for _, p := range results {
		response := fields{"name": p.Name, "response": fields{"output": p.Text}}
		if p.IsError {
			response["response"] = fields{"error": p.Text}
		}
		if p.ID != "" {
			response["id"] = p.ID
		}
		parts = append(parts, fields{"functionResponse": response})
		for _, image := range p.Images {
			images = append(images, fields{"inlineData": fields{"mimeType": image.MIMEType, "data": image.Data}})
		}
	}
	return []fields{{"role": "user", "parts": append(parts, images...)}}
}
