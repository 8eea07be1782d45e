package modeltest

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"path"
	"slices"
	"strings"
)

// Bedrock is the ConverseStream API. The base URL is the server's. The API has no list of
// models, and no count of reasoning tokens.
func Bedrock(w http.ResponseWriter, r *http.Request, body []byte, t Turn) {
	signature := r.Header.Get("Authorization")
	signed := strings.HasPrefix(signature, "AWS4-HMAC-SHA256 ") && strings.Contains(signature, "/bedrock/aws4_request") && r.Header.Get("X-Amz-Date") != ""
	switch known, _ := path.Match("/model/*/converse-stream", r.URL.EscapedPath()); {
	case !signed && !hasBearer(r):
		bedrockError(w, http.StatusForbidden, "the request has no credentials")
	case r.Method != http.MethodPost || !known:
		bedrockError(w, http.StatusNotFound, "no such path")
	default:
		if err := checkBedrock(body, r.URL.Path); err != nil {
			bedrockError(w, http.StatusBadRequest, err.Error())
		} else if t.Status != 0 {
			bedrockError(w, t.Status, t.Text)
		} else {
			streamBedrock(w, r, t)
		}
	}
}

func bedrockError(w http.ResponseWriter, status int, message string) {
	kind := map[int]string{400: "Validation", 403: "AccessDenied", 404: "ResourceNotFound", 408: "ModelTimeout", 424: "ModelError", 429: "Throttling", 503: "ServiceUnavailable"}[status]
	w.Header().Set("X-Amzn-Errortype", cmp.Or(kind, "InternalServer")+"Exception")
	answerJSON(w, status, tree{"message": message})
}

// BedrockFrame returns a message of AWS's binary event stream. It is an exception if kind
// is the name of one.
func BedrockFrame(kind, payload string) []byte {
	class := "event"
	if strings.HasSuffix(kind, "Exception") {
		class = "exception"
	}
	var headers []byte
	for _, h := range [][2]string{{":" + class + "-type", kind}, {":content-type", "application/json"}, {":message-type", class}} {
		const stringValue = 7
		headers = append(append(append(headers, byte(len(h[0]))), h[0]...), stringValue)
		headers = append(binary.BigEndian.AppendUint16(headers, uint16(len(h[1]))), h[1]...)
	}
	// Two lengths and their checksum, the headers, the payload, and a checksum of it all.
	add := binary.BigEndian.AppendUint32
	frame := add(add(nil, uint32(12+len(headers)+len(payload)+4)), uint32(len(headers)))
	frame = append(append(add(frame, crc32.ChecksumIEEE(frame)), headers...), payload...)
	return add(frame, crc32.ChecksumIEEE(frame))
}

func streamBedrock(w http.ResponseWriter, r *http.Request, t Turn) {
	w.Header().Set("Content-Type", "application/vnd.amazon.eventstream")
	send := func(kind string, e tree) {
		data, _ := json.Marshal(e)
		_, _ = w.Write(BedrockFrame(kind, string(data)))
	}
	index := 0
	delta := func(d tree) { send("contentBlockDelta", tree{"contentBlockIndex": index, "delta": d}) }
	end := func() {
		send("contentBlockStop", tree{"contentBlockIndex": index})
		index++
	}
	send("messageStart", tree{"role": "assistant"})
	if t.Thinking != "" {
		for _, piece := range pieces(t.Thinking) {
			delta(tree{"reasoningContent": tree{"text": piece}})
		}
		delta(tree{"reasoningContent": tree{"signature": Sign(t.Thinking)}})
		end()
	}
	if t.Text != "" {
		for _, piece := range pieces(t.Text) {
			delta(tree{"text": piece})
		}
		end()
	}
	t.afterText(w, r)
	for i, c := range t.Calls {
		send("contentBlockStart", tree{"contentBlockIndex": index, "start": tree{"toolUse": tree{"toolUseId": cmp.Or(c.ID, fmt.Sprint("tooluse_", i)), "name": c.Name}}})
		for _, piece := range pieces(c.Arguments) {
			delta(tree{"toolUse": tree{"input": piece}})
		}
		end()
	}
	send("messageStop", tree{"stopReason": t.stopReason("end_turn", "tool_use", "content_filtered")})
	u := t.Usage
	send("metadata", tree{"metrics": tree{"latencyMs": 1}, "usage": tree{
		"inputTokens": u.Input - u.Cached - u.CacheWrite, "cacheReadInputTokens": u.Cached, "cacheWriteInputTokens": u.CacheWrite,
		"outputTokens": u.Output, "totalTokens": u.Input + u.Output,
	}})
}

type bedrockBlock struct {
	Text       string
	CachePoint *struct{ Type string }
	Image      *struct {
		Format string
		Source struct{ Bytes []byte }
	}
	ReasoningContent *struct {
		ReasoningText   struct{ Text, Signature string }
		RedactedContent []byte
	}
	ToolSpec *struct {
		Name        string
		Description *string
		InputSchema struct{ JSON tree }
	}
	ToolUse *struct {
		ToolUseID, Name string
		Input           tree
	}
	ToolResult *struct {
		ToolUseID, Status string
		Content           []bedrockBlock
	}
}

func checkBedrock(body []byte, modelID string) error {
	var req struct {
		System   []bedrockBlock
		Messages []struct {
			Role    string
			Content []bedrockBlock
		}
		ToolConfig                   struct{ Tools []bedrockBlock }
		InferenceConfig              struct{ MaxTokens int }
		OutputConfig                 struct{ Effort string }
		AdditionalModelRequestFields tree
	}
	if err := decodeKnown(body, &req); err != nil {
		return err
	}
	if len(req.Messages)%2 == 0 {
		return errors.New("a conversation must start and end with a user message")
	}
	all := slices.Concat(req.System, req.ToolConfig.Tools)
	var waiting []string
	for i, m := range req.Messages {
		if m.Role != []string{"user", "assistant"}[i%2] || len(m.Content) == 0 {
			return fmt.Errorf("messages.%d is empty or out of turn", i)
		}
		var calls, results []string
		for _, b := range m.Content {
			if all = append(all, b); b.ToolUse != nil {
				calls = append(calls, b.ToolUse.ToolUseID)
			} else if b.ToolResult != nil {
				results, all = append(results, b.ToolResult.ToolUseID), append(all, b.ToolResult.Content...)
			}
		}
		if calls != nil && len(req.ToolConfig.Tools) == 0 {
			return errors.New("toolConfig must be defined when using toolUse and toolResult blocks")
		}
		if slices.Sort(results); !slices.Equal(results, waiting) {
			return fmt.Errorf("messages.%d has results for %q, after calls %q", i, results, waiting)
		}
		waiting = slices.Sorted(slices.Values(calls))
	}
	points := 0
	for _, b := range all {
		if b.CachePoint != nil {
			points++
		}
		if points > 4 || !b.valid(strings.Contains(modelID, "claude") || strings.Contains(modelID, "nova")) {
			text, _ := json.Marshal(b)
			return fmt.Errorf("a block is not valid, or not for this model: %s", text)
		}
	}
	return nil
}

// valid takes rich to mean a model with a prompt cache, and results with a status and images.
func (b bedrockBlock) valid(rich bool) bool {
	switch {
	case b.CachePoint != nil:
		return rich && b.CachePoint.Type == "default"
	case b.Image != nil:
		return rich && len(b.Image.Source.Bytes) > 0 && slices.Contains([]string{"png", "jpeg", "gif", "webp"}, b.Image.Format)
	case b.ReasoningContent != nil:
		r := b.ReasoningContent
		return len(r.RedactedContent) > 0 || r.ReasoningText.Signature == Sign(r.ReasoningText.Text)
	case b.ToolSpec != nil:
		s := b.ToolSpec
		return spelled(s.Name, 64, "_-") && isObjectSchema(s.InputSchema.JSON) && (s.Description == nil || *s.Description != "")
	case b.ToolUse != nil:
		return spelled(b.ToolUse.ToolUseID, 64, "_-.:") && spelled(b.ToolUse.Name, 64, "_-") && b.ToolUse.Input != nil
	case b.ToolResult != nil:
		return len(b.ToolResult.Content) > 0 && (rich || b.ToolResult.Status == "")
	}
	return !isBlank(b.Text)
}
