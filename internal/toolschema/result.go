package toolschema

import (
	"encoding/base64"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// OpenAIText is a result's text. It marks an error, for which OpenAI has no field.
func OpenAIText(p model.Part) string {
	if p.IsError {
		return "Error: " + p.Text
	}
	return p.Text
}

// DataURL is how OpenAI takes an image.
func DataURL(i model.Image) string {
	return "data:" + i.MIMEType + ";base64," + base64.StdEncoding.EncodeToString(i.Data)
}

// ResponsesOutput is a result as an input item of OpenAI's Responses.
func ResponsesOutput(callID string, p model.Part) map[string]any {
	item := map[string]any{"type": "function_call_output", "call_id": callID, "output": OpenAIText(p)}
	if len(p.Images) > 0 {
		content := []map[string]any{{"type": "input_text", "text": item["output"]}}
		for _, image := range p.Images {
			content = append(content, map[string]any{"type": "input_image", "image_url": DataURL(image)})
		}
		item["output"] = content
	}
	return item
}

// GeminiName is a tool's name for Gemini, where none may start with a digit or a hyphen.
// No listed name has a dot, so [FromGemini] can undo it.
func GeminiName(name string) string {
	if name != "" && (name[0] == '-' || '0' <= name[0] && name[0] <= '9') {
		return geminiPrefix + name
	}
	return name
}

// FromGemini undoes [GeminiName].
func FromGemini(name string) string { return strings.TrimPrefix(name, geminiPrefix) }

const geminiPrefix = "tool."
