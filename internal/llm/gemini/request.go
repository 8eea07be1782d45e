package gemini

import (
	"encoding/base64"
	"encoding/json"
	"math"
	"strings"

	"google.golang.org/genai"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/toolschema"
)

// unsigned is Google's signature for a call that Gemini did not make, in URL-safe base64.
const unsigned = "skip_thought_signature_validator"

// older reports whether a model is from before Gemini 3, which brought thinking levels,
// compulsory signatures and images within results.
func older(name string) bool {
	return strings.Contains(name, "gemini-1.") || strings.Contains(name, "gemini-2.")
}

func config(req *model.Request, thinking string) *genai.GenerateContentConfig {
	// To continue, the SDK would make further requests, unseen by the limits on a run.
	c := &genai.GenerateContentConfig{MaxOutputTokens: int32(min(req.MaxTokens, math.MaxInt32)), AutomaticContinuation: new(false)}
	if strings.TrimSpace(req.System) != "" {
		c.SystemInstruction = genai.NewContentFromText(req.System, genai.RoleUser)
	}
	if thinking != "" && older(req.Model) {
		c.ThinkingConfig = &genai.ThinkingConfig{IncludeThoughts: true, ThinkingBudget: new(int32(llm.ThinkingBudget(thinking)))}
	} else if thinking != "" {
		c.ThinkingConfig = &genai.ThinkingConfig{IncludeThoughts: true, ThinkingLevel: genai.ThinkingLevel(strings.ToUpper(thinking))}
	}
	var functions []*genai.FunctionDeclaration
	for _, t := range req.Tools {
		functions = append(functions, &genai.FunctionDeclaration{
			Name: toolschema.GeminiName(t.Name), Description: t.Description, ParametersJsonSchema: toolschema.Adapt(toolschema.Gemini, t.InputSchema),
		})
	}
	if functions != nil {
		c.Tools = []*genai.Tool{{FunctionDeclarations: functions}}
	}
	return c
}

func contents(req *model.Request) (all []*genai.Content) {
	for _, m := range llm.History(req) {
		// The answer to calls holds their results and nothing else.
		var results, rest []*genai.Part
		mustSign := !older(req.Model)
		for _, p := range m.Parts {
			signature, _ := base64.StdEncoding.DecodeString(p.Signature)
			switch p.Type {
			case model.PartToolCall:
				call := &genai.FunctionCall{ID: p.ID, Name: toolschema.GeminiName(p.Name)}
				// Only a number beyond float64 can fail. It is left out, so that one old call
				// does not end the conversation.
				_ = json.Unmarshal([]byte(p.Arguments), &call.Args)
				if mustSign && len(signature) == 0 {
					signature, _ = base64.URLEncoding.DecodeString(unsigned)
				}
				mustSign = false // of parallel calls, the first alone is signed
				rest = append(rest, &genai.Part{FunctionCall: call, ThoughtSignature: signature})
			case model.PartToolResult:
				result, images := response(p, older(req.Model))
				results, rest = append(results, result), append(rest, images...)
			case model.PartThinking:
				// The text is only a summary. The signature is what the model reads.
				if len(signature) != 0 && p.Text != "" {
					rest = append(rest, &genai.Part{Text: p.Text, Thought: true, ThoughtSignature: signature})
				}
			default:
				rest = append(rest, &genai.Part{Text: p.Text, ThoughtSignature: signature})
			}
		}
		role := genai.RoleUser
		if m.Role == model.Assistant {
			role = genai.RoleModel
		}
		for _, parts := range [][]*genai.Part{results, rest} {
			if parts != nil {
				all = append(all, &genai.Content{Role: role, Parts: parts})
			}
		}
	}
	return all
}

// response returns a tool's result, and the images that have to follow it.
func response(p model.Part, imagesApart bool) (_ *genai.Part, images []*genai.Part) {
	r := &genai.FunctionResponse{ID: p.ID, Name: toolschema.GeminiName(p.Name)}
	for _, image := range p.Images {
		switch {
		case image.MIMEType == "image/gif":
			p.Text += "\n[A GIF was left out: this model cannot read it.]"
		case imagesApart:
			images = append(images, genai.NewPartFromBytes(image.Data, image.MIMEType))
		default:
			r.Parts = append(r.Parts, genai.NewFunctionResponsePartFromBytes(image.Data, image.MIMEType))
		}
	}
	if r.Response = map[string]any{"output": p.Text}; p.IsError {
		r.Response = map[string]any{"error": p.Text}
	}
	return &genai.Part{FunctionResponse: r}, images
}
