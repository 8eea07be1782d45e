package modeltest

import (
	"encoding/json"
	"fmt"
	"net/http"
)

func responsesRefuses(body []byte) string {
	var req struct {
		Model  string
		Stream bool
		Input  []struct {
			Type, Role, Status string
			Summary            []any
			CallID             string `json:"call_id"`
			Encrypted          string `json:"encrypted_content"`
		}
		Tools []struct{ Parameters openAIObject }
	}
	if json.Unmarshal(body, &req) != nil || req.Model == "" || !req.Stream || len(req.Input) == 0 {
		return "model, input and stream are required"
	}
	waiting := map[string]bool{}
	for _, item := range req.Input {
		switch {
		case item.Type == "" && item.Role == "":
			return "an item has no type"
		case item.Type == "reasoning" && (item.Encrypted == "" || item.Summary == nil || item.Status != ""):
			return "a reasoning item is not valid"
		case item.Type == "function_call":
			waiting[item.CallID] = true
		case item.Type == "function_call_output" && !waiting[item.CallID]:
			return "No tool call found for function call output"
		case item.Type == "function_call_output":
			delete(waiting, item.CallID)
		}
	}
	if len(waiting) > 0 {
		return "No tool output found for function call"
	}
	for _, t := range req.Tools {
		if wrong := openAIRefuses(t.Parameters); wrong != "" {
			return wrong
		}
	}
	return ""
}

// OpenAIResponses is the Responses API, under any base path.
func OpenAIResponses(w http.ResponseWriter, r *http.Request, body []byte, t Turn) {
	if openAIAnswered(w, r, "/responses", responsesRefuses(body), t) {
		return
	}
	sequence, output := 0, []openAIObject{}
	send := func(name string, e openAIObject) {
		e["type"], e["sequence_number"] = "response."+name, sequence
		sequence++
		openAIEvent(w, "response."+name, e)
	}
	// item streams one, whose text is in events of that name, and which ends with more fields.
	item := func(start openAIObject, name, text string, end openAIObject) {
		at := len(output)
		start["id"], start["status"] = fmt.Sprint("item_", at), "in_progress"
		send("output_item.added", openAIObject{"output_index": at, "item": start})
		for _, piece := range pieces(text) {
			send(name+".delta", openAIObject{"output_index": at, "item_id": start["id"], "delta": piece})
		}
		for key, value := range end {
			start[key] = value
		}
		start["status"], output = "completed", append(output, start)
		send("output_item.done", openAIObject{"output_index": at, "item": start})
	}
	send("created", openAIObject{"response": openAIObject{"id": "resp_1", "object": "response", "status": "in_progress", "error": nil}})
	if t.Thinking != "" {
		item(openAIObject{"type": "reasoning", "summary": []any{}}, "reasoning_summary_text", t.Thinking,
			openAIObject{"summary": []openAIObject{{"type": "summary_text", "text": t.Thinking}}, "encrypted_content": "sealed"})
	}
	if message := (openAIObject{"type": "message", "role": "assistant", "content": []any{}}); t.Refuse && t.Text != "" {
		item(message, "refusal", t.Text, openAIObject{"content": []openAIObject{{"type": "refusal", "refusal": t.Text}}})
	} else if t.Text != "" {
		item(message, "output_text", t.Text, openAIObject{"content": []openAIObject{{"type": "output_text", "text": t.Text}}})
	}
	t.afterText(w, r)
	for _, c := range t.Calls {
		item(openAIObject{"type": "function_call", "call_id": c.ID, "name": c.Name, "arguments": ""}, "function_call_arguments", c.Arguments, openAIObject{"arguments": c.Arguments})
	}
	u := t.Usage
	response := openAIObject{"id": "resp_1", "object": "response", "status": "completed", "error": nil, "output": output, "usage": openAIObject{
		"input_tokens": u.Input, "output_tokens": u.Output, "total_tokens": u.Input + u.Output,
		"input_tokens_details": openAIObject{"cached_tokens": u.Cached}, "output_tokens_details": openAIObject{"reasoning_tokens": u.Reasoning},
	}}
	if t.Refuse && t.Text == "" {
		response["status"], response["incomplete_details"] = "incomplete", openAIObject{"reason": "content_filter"}
	}
	send(response["status"].(string), openAIObject{"response": response})
}
