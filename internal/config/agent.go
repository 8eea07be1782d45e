package config

import (
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func (v value) agent() (s agent.Settings, err error) {
	err = v.section(keys{
		"system": into(&s.System, func(v value) (string, error) { return v.text("instructions for the model") }),
		"permission_mode": into(&s.Mode, oneOf(map[string]agent.Mode{
			"plan": agent.ModePlan, "default": agent.ModeDefault, "accept-edits": agent.ModeAcceptEdits, "bypass": agent.ModeBypass,
		})),
		"allow":        into(&s.Allow, listOf(value.toolPattern)),
		"edits":        into(&s.Edits, listOf(value.toolPattern)),
		"limits":       into(&s.Limits, value.agentLimits),
		"search_above": into(&s.SearchAbove, value.count),
	})
	return s, err
}

func (v value) agentLimits() (l agent.Limits, err error) {
	err = v.section(keys{"turns": into(&l.Turns, value.count), "tokens": into(&l.Tokens, value.count), "cost": into(&l.Cost, value.costLimit)})
	return l, err
}

func (v value) costLimit() (float64, error) {
	n, err := v.dollars()
	if err != nil || n == 0 {
		err = v.mismatch("US dollars above zero, such as 0.50")
	}
	return n, err
}
