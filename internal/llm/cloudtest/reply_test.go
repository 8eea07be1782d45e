package cloudtest

import (
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

// stream writes pairs of an event's name and its fields. Gemini's events have no names.
func (s service) stream(pairs ...string) string {
	var b strings.Builder
	for i := 0; i < len(pairs); i += 2 {
		switch kind, fields := pairs[i], pairs[i+1]; s.name {
		case claude.name:
			b.WriteString("event: " + kind + "\ndata: {" + fields + `,"type":"` + kind + "\"}\n\n")
		case google.name:
			b.WriteString("data: {" + fields + "}\n\n")
		default:
			b.Write(modeltest.BedrockFrame(kind, "{"+fields+"}"))
		}
	}
	return b.String()
}

func (s service) ending(reason string) string {
	switch s.name {
	case claude.name:
		return s.stream("message_delta", `"delta":{"stop_reason":"`+reason+`"}`, "message_stop", `"index":0`)
	case google.name:
		return s.stream("", `"candidates":[{"finishReason":"`+reason+`"}]`)
	}
	return s.stream("messageStop", `"stopReason":"`+reason+`"`, "metadata", "")
}

func TestStopReasons(t *testing.T) {
	for _, c := range []struct {
		service
		body, want string
	}{
		{claude, claude.ending("max_tokens"), model.StopLength},
		{claude, claude.ending("model_context_window_exceeded"), model.StopLength},
		{claude, claude.ending("stop_sequence"), model.StopEnd},
		{google, google.ending("MAX_TOKENS"), model.StopLength},
		{google, google.stream("", `"continuationToken":"AAAA","candidates":[{"continuationToken":"AAAA","finishReason":"CONTINUATION"}]`), model.StopLength},
		{google, google.ending("PROHIBITED_CONTENT"), model.StopRefusal},
		{google, google.stream("", `"promptFeedback":{"blockReason":"SAFETY"}`), model.StopRefusal},
		{amazon, amazon.ending("max_tokens"), model.StopLength},
		{amazon, amazon.ending("guardrail_intervened"), model.StopRefusal},
	} {
		if got, err := c.reads(t, 0, c.body); err != nil || got.Stop != c.want {
			t.Errorf("%q gave %q, %v", c.body, got.Stop, err)
		}
	}
}

func TestFailuresInStream(t *testing.T) {
	for _, c := range []struct {
		service
		body string
		code model.Code
		want string
	}{
		{claude, claude.stream("error", `"error":{"type":"overloaded_error","message":"Overloaded"}`), model.ErrUnavailable, "Overloaded"},
		{claude, claude.stream("error", `"error":{"type":"rate_limit_error","message":"Slow"}`), model.ErrRateLimited, "Slow"},
		{google, google.stream("", `"error":{"code":503,"message":"Overloaded"}`), model.ErrUnavailable, "Overloaded"},
		{google, "{\n \"error\": {\"code\": 429, \"message\": \"Slow\"}\n}\n", model.ErrRateLimited, "Slow"},
		{google, google.ending("MALFORMED_FUNCTION_CALL"), model.ErrReply, "MALFORMED_FUNCTION_CALL"},
		{google, google.stream("", `"candidates":7`), model.ErrReply, "format"},
		{amazon, amazon.stream("throttlingException", `"message":"Slow"`), model.ErrRateLimited, "Slow"},
		{amazon, amazon.stream("modelStreamErrorException", `"message":"Broke"`), model.ErrUnavailable, "Broke"},
		{amazon, amazon.stream("validationException", `"message":"Input is too long"`), model.ErrContext, "too long"},
		{amazon, amazon.ending("malformed_tool_use"), model.ErrReply, "malformed_tool_use"},
		{amazon, "<html>This is not a stream at all.</html>", model.ErrCut, "decode event"},
		{amazon, amazon.stream("messageStop", `"stopReason":"end_turn"`), model.ErrCut, "metadata"},
	} {
		_, err := c.reads(t, 0, c.body)
		fails(t, err, c.code, c.want, "!HTTP")
	}
}

func TestErrorDetails(t *testing.T) {
	_, err := google.reads(t, 429, `{"error":{"code":429,"message":"Slow","details":[{"@type":"type.googleapis.com/google.rpc.RetryInfo","retryDelay":"1.5s"}]}}`)
	if e := fails(t, err, model.ErrRateLimited); e.RetryAfter != 1500*time.Millisecond {
		t.Errorf("waits %v", e.RetryAfter)
	}
	_, err = google.reads(t, 400, `{"error":{"code":400,"message":"API key expired.","details":[{"reason":"API_KEY_INVALID"}]}}`)
	fails(t, err, model.ErrAuth, "expired")
	_, err = amazon.reads(t, 400, `{"__type":"ValidationException","message":"The provided model identifier is invalid."}`)
	fails(t, err, model.ErrNotFound)

	req := google.request()
	req.Model = "../files"
	_, err = model.Collect(t.Context(), google.connect(t, modeltest.Serve(t, google.api)), req, nil)
	fails(t, err, model.ErrInvalid, "model's name")
}

func TestSignaturesGoBack(t *testing.T) {
	part := func(fields string) string { return `"candidates":[{"content":{"parts":[{` + fields + `}]}}]` }
	for _, c := range []struct {
		service
		body string
		want []string
	}{
		{claude, claude.stream(
			"content_block_start", `"index":0,"content_block":{"type":"redacted_thinking","data":"c2VjcmV0"}`,
			"content_block_start", `"index":1,"content_block":{"type":"thinking"}`,
			"content_block_delta", `"index":1,"delta":{"type":"signature_delta","signature":"`+modeltest.Sign("")+`"}`,
		) + claude.ending("end_turn"), []string{`"data":"c2VjcmV0"`, `"thinking":""`}},
		{amazon, amazon.stream(
			"contentBlockDelta", `"contentBlockIndex":0,"delta":{"reasoningContent":{"redactedContent":"cw=="}}`,
			"contentBlockDelta", `"contentBlockIndex":0,"delta":{"reasoningContent":{"redactedContent":"ZWNyZXQ="}}`,
		) + amazon.ending("end_turn"), []string{`"redactedContent":"c2VjcmV0"`}},
		{google, google.stream(
			"", part(`"text":"One","thoughtSignature":"QQ=="`), "", part(`"text":"Two"`), "", part(`"text":"","thoughtSignature":"Qg=="`),
		) + google.ending("STOP"), []string{`{"text":"One","thoughtSignature":"QQ=="},{"text":"Two","thoughtSignature":"Qg=="}`}},
	} {
		got, err := c.reads(t, 0, c.body)
		must(t, err)
		has(t, c.sent(t, c.request(got.Message, says(model.User, text("More.")))), c.want...)
	}
}
