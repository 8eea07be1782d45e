package model

import "time"

// The types of an [Event].
const (
	EventText     = "text"
	EventThinking = "thinking"
	// EventToolCall is a piece of a call. The first of an Index has its ID and Name, and
	// the Text of them all makes its arguments.
	EventToolCall = "tool_call"
	// EventUsage has the counts so far, and replaces an earlier one.
	EventUsage = "usage"
	EventStop  = "stop"
	// EventRetry says that the request will be made again after Wait. Text says why.
	EventRetry = "retry"
)

// Why a reply has ended.
const (
	StopEnd     = "end"
	StopTools   = "tool_calls"
	StopLength  = "length"
	StopRefusal = "refusal"
)

// Event is a piece of a reply. Type says which other fields apply.
type Event struct {
	Type string `json:"type"`
	// Index tells apart the parts of one type.
	Index int    `json:"index,omitempty"`
	Text  string `json:"text,omitempty"`
	ID    string `json:"id,omitempty"`
	Name  string `json:"name,omitempty"`
	// Signature is added to that of the part.
	Signature string `json:"signature,omitempty"`

	Usage Usage  `json:"usage,omitzero"`
	Stop  string `json:"stop,omitempty"`
	// Wait is in nanoseconds in JSON.
	Wait time.Duration `json:"wait,omitempty"`
}
