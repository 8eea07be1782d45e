package abi

import (
	"bytes"
	"encoding/json"
)

// The operations that a guest sends to the host. Each body and answer is a
// frame: see [Frame]. An answer with [StatusError] is "CODE: message".
const (
	// RequestGranted answers with the [Needs] that the guest has been granted.
	RequestGranted = "granted"
	// RequestConfig answers with the operator's config for the module.
	RequestConfig = "config"
	// RequestLog takes a [LogRecord].
	RequestLog = "log"
	// RequestHTTP takes an [HTTPRequest] and its body, and answers with an
	// [HTTPResponse] and its body.
	RequestHTTP = "http"
	// RequestHTTPOpen is [RequestHTTP] for a body that is read as it comes. It answers
	// with an [HTTPStream].
	RequestHTTPOpen = "http/open"
	// RequestHTTPRead takes a stream's number, and waits. It answers with true and more
	// of the body, or with false at its end. The end or an error closes the stream.
	RequestHTTPRead = "http/read"
	// RequestHTTPClose takes a stream's number. The end of the call closes them all.
	RequestHTTPClose = "http/close"
	// RequestSecret takes a secret's name, and answers with its placeholder or,
	// if the operator reveals it, its value. Both are JSON strings.
	RequestSecret = "secret"
	// RequestGet takes a key as a JSON string, and answers with whether it is
	// there, and its value.
	RequestGet = "kv/get"
	// RequestWrite takes a [KVWrite] and its values, and answers with whether
	// the write was made.
	RequestWrite = "kv/write"
	// RequestKeys takes a [KVKeys], and answers with an array of keys.
	RequestKeys = "kv/keys"
	// RequestCall takes a tool's listed name as a JSON string, and the
	// arguments. It answers with a [Result].
	RequestCall = "call"
	// RequestCustom, followed by a name, reaches a capability of the program that
	// embeds the host.
	RequestCustom = "custom/"
)

// Frame returns head as one line of JSON, and then, if there is one, a newline
// and the payload. Bytes travel as they are, because JSON is slow in Wasm.
func Frame(head any, payload []byte) ([]byte, error) {
	line, err := json.Marshal(head)
	if err != nil || len(payload) == 0 {
		return line, err
	}
	return append(append(line, '\n'), payload...), nil
}

// SplitFrame undoes [Frame].
func SplitFrame(frame []byte) (head json.RawMessage, payload []byte) {
	head, payload, _ = bytes.Cut(frame, []byte{'\n'})
	return head, payload
}

// LogRecord is a structured log entry.
type LogRecord struct {
	// Level is "debug", "info", "warn", "error" or "critical".
	Level   string                     `json:"level"`
	Message string                     `json:"message"`
	Attrs   map[string]json.RawMessage `json:"attrs,omitempty"`
}

// HTTPRequest is the head of a request.
type HTTPRequest struct {
	// Method is GET by default.
	Method string              `json:"method,omitempty"`
	URL    string              `json:"url"`
	Header map[string][]string `json:"header,omitempty"`
	// NoRedirect returns a redirect as the response. By default the host follows it.
	NoRedirect bool `json:"noRedirect,omitempty"`
	// TimeoutMS, if not zero, ends the request before the call's own deadline.
	TimeoutMS int64 `json:"timeoutMs,omitempty"`
}

// HTTPResponse is the head of a response. Its body has been decompressed.
type HTTPResponse struct {
	Status int `json:"status"`
	// URL is where the response came from, after redirects.
	URL    string              `json:"url"`
	Header map[string][]string `json:"header"`
}

// HTTPStream is the head of a response whose body is still to be read.
type HTTPStream struct {
	HTTPResponse
	Stream int `json:"stream"`
}

// KVWrite changes one key. The payload is the expected value, if there is one,
// followed by the new value.
type KVWrite struct {
	Key    string `json:"key"`
	Delete bool   `json:"delete,omitempty"`
	// TTLMS, if not zero, is how long the value lasts.
	TTLMS int64 `json:"ttlMs,omitempty"`
	// Expect makes the write conditional. It is the length of the value that
	// the key must have, or -1 if the key must be absent.
	Expect *int `json:"expect,omitempty"`
}

// KVKeys asks for up to 1,000 keys that start with Prefix and sort after After.
type KVKeys struct {
	Prefix string `json:"prefix,omitempty"`
	After  string `json:"after,omitempty"`
}

// Placeholder returns what stands for a secret inside a guest. It needs no
// escaping in a URL, a header or JSON.
func Placeholder(secret string) string { return "forge-secret." + secret + "~" }
