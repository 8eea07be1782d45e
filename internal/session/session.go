// Package session is a conversation as a front sees it, whether it runs in this process
// or on a server.
package session

import (
	"context"

	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// Session has one conversation at a time, which is stored when its first entry is.
type Session interface {
	// ID is that of the conversation. A new one on a server has none until it is sent to.
	ID() string
	// History returns its entries.
	History(ctx context.Context) ([]agent.Entry, error)
	// Send is [agent.Agent.Run]. The session fills in the conversation, caller and scope.
	Send(ctx context.Context, req *agent.Request) (*agent.Result, error)
	// Clear starts another conversation.
	Clear(ctx context.Context) error
	// Info describes what a request with that model, or the default one, would get.
	Info(ctx context.Context, model string) (*Info, error)
}

// Info is what a front shows and completes.
type Info struct {
	// Model is nil if it cannot be used, and then Problem says why.
	Model   *agent.Model `json:"model,omitempty"`
	Problem string       `json:"problem,omitempty"`
	// Models are the names that the settings have.
	Models []string `json:"models"`
	// Mode, Allow and Edits are the operator's, with their defaults filled in.
	Mode   agent.Mode         `json:"mode"`
	Allow  []string           `json:"allow"`
	Edits  []string           `json:"edits"`
	Tools  int                `json:"tools"`
	Skills []Skill            `json:"skills"`
	Agents []agent.Definition `json:"agents"`
	// Plugins is empty for a remote caller who is no admin.
	Plugins []runtime.PluginStatus `json:"plugins"`
}

// Skill is one that a user can start with /NAME.
type Skill struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}
