package session

import "github.com/forge-wasm/forge-wasm/runtime/agent"

// The events of a stream. The others have the names and the data of an [agent.Event].
const (
	// EventToken is [agent.EventText].
	EventToken = "token"
	// EventPermission and EventPermissionResult have a [Question].
	EventPermission       = "permission"
	EventPermissionResult = "permission_result"
	// EventComplete has a [Complete], and is the last of a run.
	EventComplete = "complete"
	// EventGap says that the reader has fallen behind, and some events are gone.
	EventGap  = "gap"
	EventPing = "ping"
)

// Message is the body that starts a run.
type Message struct {
	agent.Request
	// Ask, if false, denies at once the calls that would be asked about.
	Ask *bool `json:"ask,omitempty"`
}

// Started is the answer to a [Message].
type Started struct {
	// After is the Last-Event-ID from which the stream has this run.
	After string `json:"after"`
}

// Question asks whether a call may run.
type Question struct {
	ID   string      `json:"id"`
	Call *agent.Call `json:"call,omitempty"`
	// Allow is the answer, once there is one.
	Allow *bool `json:"allow,omitempty"`
}

// Answer is the body that settles a [Question].
type Answer struct {
	Allow *bool `json:"allow"`
}

// Complete is how a run ended.
type Complete struct {
	agent.Result
	// Error and Code are those of a [Failure], if there was one.
	Error string `json:"error,omitempty"`
	Code  string `json:"code,omitempty"`
}
