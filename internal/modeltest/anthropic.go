package modeltest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
)

// Anthropic is the Messages API, direct and on Vertex AI. The base URL is the server's.
// It lists claude-large and claude-small, on a page each.
func Anthropic(w http.ResponseWriter, r *http.Request, body []byte, t Turn) {
	vertex, _ := path.Match("/v1/projects/*/locations/*/publishers/anthropic/models/*:streamRawPredict", r.URL.EscapedPath())
	switch {
	case !hasBearer(r) && (vertex || r.Header.Get("X-Api-Key") == ""):
		anthropicError(w, http.StatusUnauthorized, "the request has no credentials")
	case !vertex && r.Header.Get("Anthropic-Version") == "":
		anthropicError(w, http.StatusBadRequest, "anthropic-version: header is required")
	case r.Method == http.MethodGet && r.URL.Path == "/v1/models":
		id := "claude-large"
		if r.URL.Query().Get("after_id") == id {
			id = "claude-small"
		}
		answerJSON(w, http.StatusOK, tree{"data": []tree{{"type": "model", "id": id}}, "first_id": id, "last_id": id, "has_more": id == "claude-large"})
	case r.Method != http.MethodPost || !vertex && r.URL.Path != "/v1/messages":
		anthropicError(w, http.StatusNotFound, "no such path")
	default:
		if err := checkAnthropic(body, vertex); err != nil {
			anthropicError(w, http.StatusBadRequest, err.Error())
		} else if t.Status != 0 {
			anthropicError(w, t.Status, t.Text)
		} else {
			streamAnthropic(w, r, t)
		}
	}
}

func anthropicError(w http.ResponseWriter, status int, message string) {
	kind := map[int]string{
		400: "invalid_request_error", 401: "authentication_error", 403: "permission_error", 404: "not_found_error",
		413: "request_too_large", 429: "rate_limit_error", 529: "overloaded_error",
	}[status]
	answerJSON(w, status, tree{"type": "error", "error": tree{"type": cmp.Or(kind, "api_error"), "message": message}})
}

func streamAnthropic(w http.ResponseWriter, r *http.Request, t Turn) {
	w.Header().Set("Content-Type", "text/event-stream")
	send := func(kind string, e tree) {
		e["type"] = kind
		data, _ := json.Marshal(e)
		_, _ = fmt.Fprintf(w, "event: %s\ndata: %s\n\n", kind, data)
	}
	index := 0
	block := func(start tree, kind, field, text string) {
		send("content_block_start", tree{"index": index, "content_block": start})
		for _, piece := range pieces(text) {
			send("content_block_delta", tree{"index": index, "delta": tree{"type": kind, field: piece}})
		}
	}
	end := func() {
		send("content_block_stop", tree{"index": index})
		index++
	}
	u := t.Usage
	send("message_start", tree{"message": tree{"id": "msg_1", "type": "message", "role": "assistant", "content": []tree{}, "stop_reason": nil, "usage": tree{
		"input_tokens": u.Input - u.Cached - u.CacheWrite, "cache_read_input_tokens": u.Cached, "cache_creation_input_tokens": u.CacheWrite, "output_tokens": min(u.Output, 1),
	}}})
	send("ping", tree{})
	if t.Thinking != "" {
		block(tree{"type": "thinking", "thinking": "", "signature": ""}, "thinking_delta", "thinking", t.Thinking)
		send("content_block_delta", tree{"index": index, "delta": tree{"type": "signature_delta", "signature": Sign(t.Thinking)}})
		end()
	}
	if t.Text != "" {
		block(tree{"type": "text", "text": ""}, "text_delta", "text", t.Text)
		end()
	}
	t.afterText(w, r)
	for i, c := range t.Calls {
		block(tree{"type": "tool_use", "id": cmp.Or(c.ID, fmt.Sprint("toolu_", i)), "name": c.Name, "input": tree{}}, "input_json_delta", "partial_json", c.Arguments)
		end()
	}
	send("message_delta", tree{
		"delta": tree{"stop_reason": t.stopReason("end_turn", "tool_use", "refusal"), "stop_sequence": nil},
		"usage": tree{"output_tokens": u.Output, "output_tokens_details": tree{"thinking_tokens": u.Reasoning}},
	})
	send("message_stop", tree{})
}

type anthropicBlock struct {
	Type, Text, Thinking, Signature, Data, ID, Name string
	Input                                           tree
	ToolUseID                                       string `json:"tool_use_id"`
	IsError                                         bool   `json:"is_error"`
	Content                                         []anthropicBlock
	Source                                          struct {
		Type      string
		MediaType string `json:"media_type"`
		Data      []byte
	}
	Cache tree `json:"cache_control"`
}

func checkAnthropic(body []byte, vertex bool) error {
	var req struct {
		Model     string
		Version   string `json:"anthropic_version"`
		MaxTokens int    `json:"max_tokens"`
		Stream    bool
		System    []anthropicBlock
		Messages  []struct {
			Role    string
			Content []anthropicBlock
		}
		Tools []struct {
			Name, Description string
			Schema            tree `json:"input_schema"`
			Cache             tree `json:"cache_control"`
		}
		Thinking struct {
			Type, Display string
			Budget        int `json:"budget_tokens"`
		}
		Output struct{ Effort string } `json:"output_config"`
	}
	switch err := decodeKnown(body, &req); {
	case err != nil:
		return err
	case vertex != (req.Model == ""), vertex == (req.Version == ""):
		return errors.New("the body has anthropic_version on Vertex AI, and model elsewhere")
	case req.MaxTokens < 1 || !req.Stream || len(req.Messages) == 0:
		return errors.New("max_tokens, stream and messages are required")
	case req.Thinking.Type == "enabled" && (req.Thinking.Budget < 1024 || req.Thinking.Budget >= req.MaxTokens):
		return errors.New("thinking.budget_tokens must be at least 1024, and less than max_tokens")
	}
	breakpoints, all := 0, req.System
	for _, t := range req.Tools {
		if !spelled(t.Name, 128, "_-") || !isObjectSchema(t.Schema) {
			return fmt.Errorf("tool %q has a bad name or input_schema", t.Name)
		}
		breakpoints += min(len(t.Cache), 1)
	}
	var waiting []string
	for i, m := range req.Messages {
		if m.Role != []string{"user", "assistant"}[i%2] || len(m.Content) == 0 {
			return fmt.Errorf("messages.%d is empty or out of turn", i)
		}
		for _, b := range m.Content {
			switch at := slices.Index(waiting, b.ToolUseID); {
			case b.Type == "tool_result" && at < 0:
				return fmt.Errorf("messages.%d has a tool_result with no tool_use before it", i)
			case b.Type == "tool_result":
				waiting = slices.Delete(waiting, at, at+1)
			case m.Role == "user" && len(waiting) > 0:
				return fmt.Errorf("messages.%d must begin with the tool_result blocks", i)
			case b.Type == "tool_use" && (len(req.Tools) == 0 || slices.Contains(waiting, b.ID)):
				return fmt.Errorf("messages.%d has a tool_use that repeats an id, or the request has no tools", i)
			case b.Type == "tool_use":
				waiting = append(waiting, b.ID)
			}
			all = append(append(all, b), b.Content...)
		}
		if len(waiting) > 0 && (m.Role == "user" || i == len(req.Messages)-1) {
			return fmt.Errorf("tool_use ids were found without tool_result blocks: %s", strings.Join(waiting, ", "))
		}
	}
	for _, b := range all {
		if breakpoints += min(len(b.Cache), 1); breakpoints > 4 {
			return errors.New("at most 4 blocks may have cache_control")
		}
		if !b.valid() {
			return fmt.Errorf("a block of type %q is not valid", b.Type)
		}
	}
	return nil
}

func (b anthropicBlock) valid() bool {
	switch b.Type {
	case "text":
		return !isBlank(b.Text)
	case "thinking":
		return b.Signature == Sign(b.Thinking) && b.Cache == nil
	case "redacted_thinking":
		return b.Data != "" && b.Cache == nil
	case "tool_use":
		return spelled(b.ID, 256, "_-") && spelled(b.Name, 200, "_-") && b.Input != nil
	case "tool_result":
		return !b.IsError || len(b.Content) > 0
	case "image":
		return b.Source.Type == "base64" && len(b.Source.Data) > 0 && slices.Contains([]string{"image/png", "image/jpeg", "image/gif", "image/webp"}, b.Source.MediaType)
	}
	return false
}
