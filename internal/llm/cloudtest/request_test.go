package cloudtest

import (
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// foreign is a call, and its result, as another provider leaves them.
func foreign(id, arguments string) []model.Message {
	return []model.Message{
		says(model.Assistant, model.Part{Type: model.PartThinking, Text: "Unsigned."}, text(" \n"), model.Part{Type: model.PartToolCall, ID: id, Name: "count", Arguments: arguments}),
		says(model.User, model.Part{Type: model.PartToolResult, ID: id, Name: "count", Text: "It broke.", IsError: true, Images: []model.Image{{MIMEType: "image/png", Data: []byte("PNG")}}}),
	}
}

func TestForeignHistory(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		for _, id := range []string{"functions.count:0", "call|1", strings.Repeat("x", 300)} {
			has(t, s.sent(t, s.request(foreign(id, `{"":1,"n":1e999}`)...)), "It broke.", "!Unsigned.")
		}
		s.sent(t, s.request(says(model.Assistant, model.Part{Type: model.PartThinking, Text: "Unsigned."}), says(model.User, text(" "))))
	})
}

func TestHistoryWithoutTools(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		req := s.request(foreign("a", `{}`)...)
		req.Tools, req.System = nil, ""
		has(t, s.sent(t, req), "[Called count with {}]", `[count failed]\nIt broke.`, "!tool", "!function", "!system")
	})
}

func TestLimitsAndThinking(t *testing.T) {
	for _, c := range []struct {
		service
		model, thinking string
		maxTokens       int
		more            []model.Message
		want            []string
	}{
		{claude, "claude-opus-5", "", 0, nil, []string{`"max_tokens":32000`, "!thinking", "!effort"}},
		{claude, "claude-3-5-haiku", "", 0, nil, []string{`"max_tokens":8192`}},
		{claude, "claude-sonnet-5-5", "high", 500, nil, []string{`"max_tokens":500`, `"adaptive"`, `"summarized"`, `"effort":"high"`}},
		{claude, "claude-haiku-4-5", "medium", 0, nil, []string{`"budget_tokens":8192`, "!effort"}},
		{claude, "claude-sonnet-4-20250514", "high", 4000, nil, []string{`"budget_tokens":2000`}},
		{claude, "claude-haiku-4-5", "high", 1000, nil, []string{"!thinking"}},
		{claude, "claude-haiku-4-5", "high", 0, foreign("a", "{}"), []string{"!thinking"}},
		{claude, "claude-haiku-4-5", "high", 0, append(foreign("a", "{}"), says(model.Assistant, text("Oh.")), says(model.User, text("Again."))), []string{"budget_tokens"}},
		{google, "gemini-3-pro", "", 0, nil, []string{"!thinking", "!maxOutputTokens"}},
		{google, "gemini-flash-latest", "low", 99, nil, []string{`"thinkingLevel":"LOW"`, `"includeThoughts":true`, `"maxOutputTokens":99`}},
		{google, "gemini-2.5-flash", "low", 0, nil, []string{`"thinkingBudget":2048`}},
		{amazon, "anthropic.claude-haiku-4-5", "low", 0, nil, []string{`"budget_tokens":2048`, `"maxTokens":32000`, "!effort"}},
		{amazon, "global.anthropic.claude-opus-5", "low", 0, nil, []string{`"adaptive"`, `"effort":"low"`}},
		{amazon, "arn:aws:bedrock:eu-west-1:1:inference-profile/meta.llama4", "", 0, foreign("a", `{"n":9007199254740993}`),
			[]string{"!maxTokens", "!cachePoint", "Error: It broke.", "image was left out", "9007199254740993"}},
	} {
		req := c.request(c.more...)
		req.Model, req.MaxTokens = c.model, c.maxTokens
		has(t, c.sent(t, req, func(conn *llm.Conn) { conn.Thinking = c.thinking }), c.want...)
	}
}

func TestCacheBreakpoints(t *testing.T) {
	for mark, s := range map[string]service{"cache_control": claude, "cachePoint": amazon} {
		body := s.sent(t, s.request(append(foreign("a", "{}"), foreign("b", "{}")...)...))
		if n := strings.Count(body, mark); n != 4 {
			t.Errorf("%d breakpoints in %s", n, body)
		}
	}
}
