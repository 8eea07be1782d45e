package modeltest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

type openAIObject = map[string]any

func openAIEvent(w http.ResponseWriter, name string, data openAIObject) {
	text, _ := json.Marshal(data)
	if name != "" {
		_, _ = fmt.Fprintf(w, "event: %s\n", name)
	}
	_, _ = fmt.Fprintf(w, "data: %s\n\n", text)
	_ = http.NewResponseController(w).Flush()
}

// openAIAnswered answers a request that gets no stream, and else starts one. wrong says
// what the service would refuse in it.
func openAIAnswered(w http.ResponseWriter, r *http.Request, path, wrong string, t Turn) bool {
	w.Header().Set("Content-Type", "application/json")
	switch {
	case r.Method == http.MethodGet && strings.HasSuffix(r.URL.Path, "/models"):
		_ = json.NewEncoder(w).Encode(openAIObject{"object": "list", "data": []openAIObject{{"id": "small", "object": "model"}, {"id": "large", "object": "model"}}})
		return true
	case !strings.HasSuffix(r.URL.Path, path):
		t.Status, t.Text = http.StatusNotFound, "Unknown request URL"
	case wrong != "":
		t.Status, t.Text = http.StatusBadRequest, wrong
	case t.Status == 0:
		w.Header().Set("Content-Type", "text/event-stream")
		return false
	}
	w.WriteHeader(t.Status)
	_ = json.NewEncoder(w).Encode(openAIObject{"error": openAIObject{"message": t.Text, "type": "invalid_request_error", "param": nil, "code": nil}})
	return true
}

// openAIRefuses says what is wrong with a function's parameters.
func openAIRefuses(parameters openAIObject) string {
	if parameters["type"] != "object" || parameters["properties"] == nil || parameters["anyOf"] != nil || parameters["oneOf"] != nil || parameters["allOf"] != nil {
		return "Invalid schema for function"
	}
	return ""
}

func chatRefuses(body []byte) string {
	var req struct {
		Model    string
		Stream   bool
		Messages []struct {
			Role      string
			Content   any
			CallID    string                `json:"tool_call_id"`
			ToolCalls []struct{ ID string } `json:"tool_calls"`
		}
		Tools []struct {
			Function struct{ Parameters openAIObject }
		}
	}
	if json.Unmarshal(body, &req) != nil || req.Model == "" || !req.Stream || len(req.Messages) == 0 {
		return "model, messages and stream are required"
	}
	var waiting []string
	for _, m := range req.Messages {
		switch i := slices.Index(waiting, m.CallID); {
		case m.Content == nil && m.ToolCalls == nil:
			return "a message has no content"
		case m.Role == "tool" && i >= 0:
			waiting = slices.Delete(waiting, i, i+1)
		case m.Role == "tool", len(waiting) > 0:
			return "each of tool_calls must be followed by a tool message"
		}
		for _, c := range m.ToolCalls {
			if waiting = append(waiting, c.ID); len(c.ID) > 40 {
				return "a call's id is too long"
			}
		}
	}
	for _, t := range req.Tools {
		if wrong := openAIRefuses(t.Function.Parameters); wrong != "" {
			return wrong
		}
	}
	return ""
}

// OpenAIChat is Chat Completions, under any base path. Thinking is reasoning_content.
func OpenAIChat(w http.ResponseWriter, r *http.Request, body []byte, t Turn) {
	if openAIAnswered(w, r, "/chat/completions", chatRefuses(body), t) {
		return
	}
	chunk := func(choices []openAIObject, usage any) {
		openAIEvent(w, "", openAIObject{"id": "chatcmpl-1", "object": "chat.completion.chunk", "created": 1, "model": "m", "choices": choices, "usage": usage})
	}
	delta := func(d openAIObject) { chunk([]openAIObject{{"index": 0, "delta": d, "finish_reason": nil}}, nil) }
	delta(openAIObject{"role": "assistant", "content": ""})
	for _, piece := range pieces(t.Thinking) {
		delta(openAIObject{"reasoning_content": piece})
	}
	field, finish := "content", "stop"
	if t.Refuse && t.Text != "" {
		field = "refusal"
	} else if t.Refuse {
		finish = "content_filter"
	}
	for _, piece := range pieces(t.Text) {
		delta(openAIObject{field: piece})
	}
	t.afterText(w, r)
	// The calls' pieces are interleaved, and only the first of each has its id.
	call := func(c openAIObject) { delta(openAIObject{"tool_calls": []openAIObject{c}}) }
	for i, c := range t.Calls {
		finish = "tool_calls"
		call(openAIObject{"index": i, "id": c.ID, "type": "function", "function": openAIObject{"name": c.Name, "arguments": ""}})
	}
	for i, c := range t.Calls {
		for _, piece := range pieces(c.Arguments) {
			call(openAIObject{"index": i, "function": openAIObject{"arguments": piece}})
		}
	}
	chunk([]openAIObject{{"index": 0, "delta": openAIObject{}, "finish_reason": finish}}, nil)
	if u := t.Usage; strings.Contains(string(body), `"include_usage":true`) {
		chunk([]openAIObject{}, openAIObject{
			"prompt_tokens": u.Input, "completion_tokens": u.Output, "total_tokens": u.Input + u.Output,
			"prompt_tokens_details": openAIObject{"cached_tokens": u.Cached}, "completion_tokens_details": openAIObject{"reasoning_tokens": u.Reasoning},
		})
	}
	_, _ = fmt.Fprint(w, "data: [DONE]\n\n")
}
