package agent

import (
	"context"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Options configures an [Agent]. Only Models is needed.
type Options struct {
	// Models returns the model of a name, or the default one for "". Names come from
	// requests, skills and definitions. Package providers has such a function.
	Models func(ctx context.Context, name string) (*Model, error)

	// Settings returns the operator's decisions. It is called at the start of each
	// run, so that they can change.
	Settings func() Settings
}

// Model is one that is ready for use.
type Model struct {
	Provider model.Provider `json:"-"`
	// Name is what [Options.Models] takes, such as "openai/gpt-5". ID is the provider's own.
	Name string `json:"name"`
	ID   string `json:"id"`
	// Context is the size of its window, in tokens. The default is 128,000.
	Context int `json:"context,omitempty"`
	// MaxTokens bounds one reply. Zero leaves that to the provider.
	MaxTokens int `json:"max_tokens,omitempty"`
	// Price is nil if it is not known, and then a run cannot have a limit on cost.
	Price *model.Price `json:"price,omitempty"`
}

// Settings are the operator's decisions. Nothing that a model, a tool or a skill says
// can change them.
type Settings struct {
	// System replaces the built-in instructions to the model.
	System string

	// Mode is that of a request that has none. The default is [ModeDefault].
	Mode Mode
	// Allow has patterns of the tools that run without asking, except in [ModePlan].
	Allow []string
	// Edits has patterns of the tools that [ModeAcceptEdits] runs without asking. The
	// default is "fs__*".
	Edits []string

	// Limits apply to every run. A request can only lower those that are set.
	Limits Limits

	// Agents are the named agents and workflows.
	Agents []Definition

	// SearchAbove is the most tools that a model is shown. With more, it gets
	// search_tools and call_tool. The default, 64, is well within what every API takes.
	// A negative one always searches.
	SearchAbove int
	// Embedder, if it has an Embed function, adds ranking by meaning to that search.
	Embedder model.Embedder
}

// Limits bound one run, with all the agents and skills that it starts.
type Limits struct {
	// Turns counts requests to models. The default is 100.
	Turns int `json:"turns,omitempty"`
	// Tokens counts input and output, and Cost is in US dollars. They are checked before
	// each request, so the last reply can pass them. By default only Turns applies.
	Tokens int     `json:"tokens,omitempty"`
	Cost   float64 `json:"cost,omitempty"`
}

// Mode says which tools run without asking. None gives a tool a right that it lacks.
type Mode string

const (
	// ModePlan has only the tools that say they are read-only.
	ModePlan Mode = "plan"
	// ModeDefault asks before any other.
	ModeDefault Mode = "default"
	// ModeAcceptEdits also runs those of [Settings.Edits].
	ModeAcceptEdits Mode = "accept-edits"
	// ModeBypass never asks.
	ModeBypass Mode = "bypass"
)

// Definition is a named agent or, if it has Steps, a workflow.
type Definition struct {
	Name string `json:"name"`
	// Description tells a lead agent when to call it.
	Description string `json:"description,omitempty"`
	// Prompt is its instructions, in place of [Settings.System].
	Prompt string `json:"-"`
	// Model is by default that of its caller.
	Model string `json:"model,omitempty"`
	// Tools, if not nil, has patterns of the only tools that it gets.
	Tools    []string `json:"tools,omitzero"`
	MaxTurns int      `json:"max_turns,omitempty"`
	// Team has patterns of the agents that it can call, each as the tool agent__NAME.
	// A run with no named agent can call them all.
	Team []string `json:"team,omitempty"`
	// Steps names the agents that run in turn. Each gets the task, and the answer of the last.
	Steps []string `json:"steps,omitempty"`
}
