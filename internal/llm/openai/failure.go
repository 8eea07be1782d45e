package openai

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// failure is an error as a service sends it. Some give an HTTP status as its code.
type failure struct {
	Message, Type string
	Code          any
}

// failureOf takes a body in another format for the message.
func failureOf(body []byte) (f failure) {
	var outer struct{ Error json.RawMessage }
	if json.Unmarshal(body, &outer) == nil && json.Unmarshal(outer.Error, &f) != nil {
		_ = json.Unmarshal(outer.Error, &f.Message)
	}
	if f.Message == "" {
		f.Message = string(body)
	}
	return f
}

func (f failure) String() string {
	if code, _ := f.Code.(string); code != "" {
		return fmt.Sprintf("%.900s (%.80s)", f.Message, code)
	}
	return f.Message
}

// inStream types a failure that came after a status of 200.
func (f failure) inStream() *model.Error {
	status, kind := http.StatusInternalServerError, fmt.Sprint(f.Code, " ", f.Type)
	switch number, _ := f.Code.(float64); {
	case number >= 400 && number < 600:
		status = int(number)
	case strings.Contains(kind, "rate_limit"):
		status = http.StatusTooManyRequests
	case strings.Contains(kind, "invalid"), strings.Contains(kind, "context_length"), strings.Contains(kind, "content_filter"):
		status = http.StatusBadRequest
	}
	e := llm.StatusError(status, nil, f.String())
	e.Status, e.Message = 0, fmt.Sprintf("the reply ended in an error: %.1000s", f.String())
	return e
}
