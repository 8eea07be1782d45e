// Package model is how forge-wasm speaks of language models, whoever serves them: a
// request, the events of its reply, and the ways in which it fails. The host and the
// guests that are providers share it, so it needs only the standard library.
package model

import (
	"context"
	"encoding/json"
	"strings"
)

// A Provider serves models.
type Provider interface {
	// Stream gives emit the reply's events in order, from one goroutine. A reply that is
	// whole has an [EventStop]. The error is an [*Error], or that of ctx.
	Stream(ctx context.Context, req *Request, emit func(Event)) error
}

// Request asks for the next message of a conversation.
type Request struct {
	// Model is the provider's own name for it.
	Model  string `json:"model"`
	System string `json:"system,omitempty"`
	// Messages alternate, and the first and the last are the user's. Each tool call has
	// its result at the start of the next message.
	Messages []Message `json:"messages"`
	Tools    []Tool    `json:"tools,omitempty"`
	// MaxTokens bounds the reply. Zero leaves that to the provider.
	MaxTokens int `json:"maxTokens,omitempty"`
}

// Tool is one that the model may call. The provider adapts the schema to its API.
type Tool struct {
	Name        string          `json:"name"`
	Description string          `json:"description,omitempty"`
	InputSchema json.RawMessage `json:"inputSchema"`
}

// The roles of a [Message]. Tools' results count as the user's.
const (
	User      = "user"
	Assistant = "assistant"
)

// Message is one side's turn.
type Message struct {
	Role  string `json:"role"`
	Parts []Part `json:"parts"`
}

// Text returns the message's text, without thinking or tools.
func (m Message) Text() string {
	var b strings.Builder
	for _, p := range m.Parts {
		if p.Type == PartText {
			b.WriteString(p.Text)
		}
	}
	return b.String()
}

// The types of a [Part].
const (
	PartText       = "text"
	PartThinking   = "thinking"
	PartToolCall   = "tool_call"
	PartToolResult = "tool_result"
)

// Part is a piece of a message. Type says which other fields apply.
type Part struct {
	Type string `json:"type"`
	// Text is also that of thinking, and of a tool's result.
	Text string `json:"text,omitempty"`

	// ID and Name are those of a tool call, and its result repeats them.
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
	// Arguments are as the model wrote them, and need not be JSON. In a [Request] they
	// are a JSON object.
	Arguments string `json:"arguments,omitempty"`

	// IsError and Images belong to a tool's result.
	IsError bool    `json:"isError,omitempty"`
	Images  []Image `json:"images,omitempty"`

	// Signature is whatever the provider needs to have back with the part. It is sent
	// only to the model that it came from, and so is thinking.
	Signature string `json:"signature,omitempty"`
}

// Image is a PNG, JPEG, GIF or WebP picture.
type Image struct {
	MIMEType string `json:"mimeType"`
	Data     []byte `json:"data"`
}

// Usage counts tokens.
type Usage struct {
	// Input is the whole request. Cached and CacheWrite are among it.
	Input      int `json:"input"`
	Cached     int `json:"cached,omitempty"`
	CacheWrite int `json:"cacheWrite,omitempty"`
	// Output is the whole reply. Reasoning is among it.
	Output    int `json:"output"`
	Reasoning int `json:"reasoning,omitempty"`
}

// Plus returns the sum.
func (u Usage) Plus(v Usage) Usage {
	return Usage{u.Input + v.Input, u.Cached + v.Cached, u.CacheWrite + v.CacheWrite, u.Output + v.Output, u.Reasoning + v.Reasoning}
}

// Price is in US dollars for a million tokens. A zero Cached or CacheWrite is as Input.
type Price struct {
	Input      float64 `json:"input"`
	Cached     float64 `json:"cached,omitempty"`
	CacheWrite float64 `json:"cacheWrite,omitempty"`
	Output     float64 `json:"output"`
}

// Of returns what u costs, in dollars. A nil price gives zero.
func (p *Price) Of(u Usage) float64 {
	if p == nil {
		return 0
	}
	input := float64(u.Input) * p.Input
	if p.Cached != 0 {
		input += float64(u.Cached) * (p.Cached - p.Input)
	}
	if p.CacheWrite != 0 {
		input += float64(u.CacheWrite) * (p.CacheWrite - p.Input)
	}
	return (input + float64(u.Output)*p.Output) / 1e6
}
