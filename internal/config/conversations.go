package config

import (
	"time"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// Conversations says whether they are served over HTTP, and what their callers may choose.
type Conversations struct {
	Enabled bool
	// MaxMode is the loosest permission mode. By default that is the agent's own.
	MaxMode agent.Mode
	// Allow has patterns of the tools that a caller may have run without asking.
	Allow []string
	// Models has patterns of models' names. Nil stands for those in the settings.
	Models []string

	AskTimeout          time.Duration
	Runs, RunsPerCaller int
}

func (v value) conversations() (c Conversations, err error) {
	err = v.section(keys{
		"enabled": into(&c.Enabled, value.boolean),
		"max_permission_mode": into(&c.MaxMode, oneOf(map[string]agent.Mode{
			"plan": agent.ModePlan, "default": agent.ModeDefault, "accept-edits": agent.ModeAcceptEdits, "bypass": agent.ModeBypass,
		})),
		"allow":           into(&c.Allow, listOf(value.toolPattern)),
		"models":          into(&c.Models, listOf(func(v value) (string, error) { return v.word("a model's name, or a pattern such as openai/*") })),
		"ask_timeout":     into(&c.AskTimeout, value.duration),
		"runs":            into(&c.Runs, value.count),
		"runs_per_caller": into(&c.RunsPerCaller, value.count),
	})
	return c, err
}
