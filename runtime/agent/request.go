package agent

import (
	"context"
	"encoding/json"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// Request is a user's message, and how to answer it.
type Request struct {
	// Prompt may start with /NAME to use a skill. An empty one takes up a run that was
	// interrupted.
	Prompt string `json:"prompt,omitempty"`
	// Compact replaces the conversation so far with a summary, and does nothing else.
	// Prompt then says what to keep.
	Compact bool `json:"compact,omitempty"`

	// Model is a name for [Options.Models].
	Model string `json:"model,omitempty"`
	Mode  Mode   `json:"mode,omitempty"`
	// Agent names the [Definition] that answers.
	Agent string `json:"agent,omitempty"`
	// Language is the one to answer in.
	Language string `json:"language,omitempty"`
	// Tools, if not nil, has patterns of the only tools that the run gets.
	Tools []string `json:"tools,omitzero"`
	// Allow adds to [Settings.Allow].
	Allow  []string `json:"allow,omitempty"`
	Limits Limits   `json:"limits,omitzero"`

	// Conversation is read and added to. With none, the run is not remembered.
	Conversation *Conversation `json:"-"`

	// Caller and Scope are as in [runtime.Client] and [runtime.Filter].
	Caller string         `json:"-"`
	Scope  *runtime.Scope `json:"-"`

	// OnEvent gets what happens, one event at a time. The run waits for it.
	OnEvent func(Event) `json:"-"`
	// Ask says whether a call may run, one call at a time, and must return when ctx
	// ends. Without it, a call that needs asking is denied.
	Ask func(ctx context.Context, c Call) bool `json:"-"`
}

// Conversation is what has been said. One run at a time may use it.
type Conversation struct {
	ID      string
	Entries []Entry
	// Save, if set, is given each new entry and its index, before the run goes on. Its
	// context outlasts an interrupt. An error ends the run.
	Save func(ctx context.Context, index int, e Entry) error
}

// Entry is a step of a conversation: a prompt, a reply, one tool's result, or a summary.
// Entries are only ever added, and their JSON is stable.
type Entry struct {
	model.Message
	Time time.Time `json:"time"`
	// Model is the name of the one that wrote it.
	Model string `json:"model,omitempty"`
	// Usage and Cost are what was spent since the entry before, by any agent.
	Usage model.Usage `json:"usage,omitzero"`
	Cost  float64     `json:"cost,omitempty"`
	// Context is how many tokens the conversation took after a reply, if the provider said.
	Context int `json:"context,omitempty"`
	// Summary says that the model is shown this in place of all that came before, but for
	// the last Kept entries.
	Summary bool `json:"summary,omitempty"`
	Kept    int  `json:"kept,omitempty"`
	// Typed is the user's own text, where the message has a skill's instructions instead.
	Typed string `json:"typed,omitempty"`
	// Skill is one that the entry put in force, until the next prompt.
	Skill *Skill `json:"skill,omitempty"`
}

// Skill is a skill's terms, as they were when it was invoked.
type Skill struct {
	Name string `json:"name"`
	// Tools, if not nil, has patterns of the only tools left.
	Tools    []string `json:"tools,omitzero"`
	Model    string   `json:"model,omitempty"`
	MaxTurns int      `json:"max_turns,omitempty"`
}

// Call is a model's call to a tool.
type Call struct {
	ID string `json:"id"`
	// Tool is the listed name, also for a call through call_tool.
	Tool string `json:"tool"`
	// Arguments is a JSON object or, if the model wrote something else, that as a string.
	Arguments json.RawMessage `json:"arguments"`
}

// The types of an [Event].
const (
	// EventText and EventThinking have a piece of it.
	EventText     = "text"
	EventThinking = "thinking"
	// EventToolCall comes before any asking. EventToolProgress has a line from the tool.
	// EventToolResult has the text that the model is shown.
	EventToolCall     = "tool_call"
	EventToolProgress = "tool_progress"
	EventToolResult   = "tool_result"
	// EventStatus follows each reply and summary, with the run's Status so far.
	EventStatus = "status"
	// EventNotice has a sentence for the user, on a retry, a summary or a step.
	EventNotice = "notice"
)

// Event is something that happens in a run. Its text is a model's or a tool's, and
// is not to be trusted.
type Event struct {
	Type string `json:"type"`
	// Agent names the agent or skill that is working apart from the conversation, if one is.
	Agent   string  `json:"agent,omitempty"`
	Text    string  `json:"text,omitempty"`
	Call    *Call   `json:"call,omitempty"`
	IsError bool    `json:"is_error,omitempty"`
	Status  *Status `json:"status,omitempty"`
}

// Status is where a run stands.
type Status struct {
	Model string `json:"model"`
	Mode  Mode   `json:"mode"`
	// Turns, Usage and Cost are the run's, with all that it started. Unpriced says that
	// Cost leaves out a model whose price is not known.
	Turns    int         `json:"turns"`
	Usage    model.Usage `json:"usage"`
	Cost     float64     `json:"cost"`
	Unpriced bool        `json:"unpriced,omitempty"`
	// Context is how many tokens of ContextSize the conversation takes.
	Context     int `json:"context"`
	ContextSize int `json:"context_size"`
}

// Result is how a run ended.
type Result struct {
	// Text is the last reply or, after an error, as much of it as came.
	Text string `json:"text"`
	// Stop is why that reply ended, as in package model.
	Stop string `json:"stop,omitempty"`
	Status
}
