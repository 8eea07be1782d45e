package abi

import (
	"encoding/json"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// OpHook, followed by an event's name, has an [Event] as its body. It replies
// with a [Verdict], or with null to pass.
const OpHook = "hook/"

// The events that a plugin can hook.
const (
	// EventInitialize comes before any other, and again when the module or its
	// config has changed, or it has lost its state. A plugin that fails it gets no other event.
	EventInitialize = "runtime.initialize"
	// EventReady comes once the catalog is complete.
	EventReady = "runtime.ready"
	// EventTick comes every second, for a plugin that holds things back.
	EventTick = "runtime.tick"
	// EventShutdown is the last.
	EventShutdown = "runtime.shutdown"

	// EventToolBefore has arguments that are an object, and not yet validated.
	EventToolBefore = "tool.before"
	// EventToolAfter has a result, whether the tool or a plugin gave it.
	EventToolAfter = "tool.after"
	// EventToolError has an error, and the result if the tool wrote one with it.
	EventToolError = "tool.error"
	// EventToolDone comes once for each call, with the error that its caller got,
	// if any. It cannot be changed.
	EventToolDone = "tool.done"

	// EventLog is a log entry of level info or higher. A plugin gets each entry
	// once, as the most severe of these three that applies and that it hooks.
	EventLog         = "log.entry"
	EventLogError    = "log.error"
	EventLogCritical = "log.critical"
)

// The events of the agent loop, which have an [AgentEvent]. They can quote any tool, so
// a plugin gets them only if it may see all tools.
const (
	// EventAgentStart has the prompt, and EventAgentEnd the answer, the totals and any
	// error. Named agents and skills that run apart have their own.
	EventAgentStart = "agent.start"
	EventAgentEnd   = "agent.end"
	// EventModelBefore can be denied, which ends the run. EventModelAfter has the reply's
	// text, what it used and any error.
	EventModelBefore = "model.before"
	EventModelAfter  = "model.after"
	// EventStreamText and EventStreamThinking have each piece as it comes.
	EventStreamText     = "stream.text"
	EventStreamThinking = "stream.thinking"
	// EventTeamDelegate has the task that Agent gives to Member, and EventTeamResult its answer.
	EventTeamDelegate = "team.delegate"
	EventTeamResult   = "team.result"
	// EventWorkflowStep comes before each Member runs.
	EventWorkflowStart = "workflow.start"
	EventWorkflowStep  = "workflow.step"
	EventWorkflowEnd   = "workflow.end"
)

// Event is what a hook is told. Name says which other fields are set.
type Event struct {
	Name string `json:"event"`
	// Tool is the listed name.
	Tool string `json:"tool,omitempty"`
	// Caller identifies the client, if it has authenticated.
	Caller    string          `json:"caller,omitempty"`
	Arguments json.RawMessage `json:"arguments,omitempty"`
	Result    *Result         `json:"result,omitempty"`
	Error     *EventError     `json:"error,omitempty"`
	// Elapsed is how long the call has taken so far. In JSON it is nanoseconds.
	Elapsed time.Duration `json:"elapsed,omitempty"`
	Log     *LogEntry     `json:"log,omitempty"`
	Agent   *AgentEvent   `json:"agent,omitempty"`
}

// AgentEvent is what happened in the agent loop.
type AgentEvent struct {
	Conversation string `json:"conversation,omitempty"`
	// Agent is a named agent, a workflow or a skill, or empty for the plain loop.
	Agent  string `json:"agent,omitempty"`
	Member string `json:"member,omitempty"`
	Model  string `json:"model,omitempty"`
	// Turn counts the run's requests to models, and Step a workflow's steps, from 1.
	Turn int    `json:"turn,omitempty"`
	Step int    `json:"step,omitempty"`
	Text string `json:"text,omitempty"`
	Stop string `json:"stop,omitempty"`

	Usage model.Usage `json:"usage,omitzero"`
	// Cost is in US dollars. Unpriced says that a model's price is not known.
	Cost     float64 `json:"cost,omitempty"`
	Unpriced bool    `json:"unpriced,omitempty"`
}

// EventError is a failed call.
type EventError struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// LogEntry is a line of the host's log, which has those of guests too.
type LogEntry struct {
	// Time is in RFC 3339 form.
	Time string `json:"time"`
	// Module is the guest that wrote it, or that it is about.
	Module string `json:"module,omitempty"`
	LogRecord
}

// Verdict is a hook's answer. The zero value passes.
type Verdict struct {
	// Deny refuses the call, or withholds its result, and says why.
	Deny string `json:"deny,omitempty"`
	// Arguments replaces those of [EventToolBefore].
	Arguments json.RawMessage `json:"arguments,omitempty"`
	// Result answers in place of the tool, or replaces its result or its error.
	Result *Result `json:"result,omitempty"`
	// Message replaces the message of [EventToolError], and drops its result.
	Message string `json:"message,omitempty"`
}
