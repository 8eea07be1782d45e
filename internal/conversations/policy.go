package conversations

import (
	"cmp"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// looseness is -1 for what is not a mode.
func looseness(m agent.Mode) int {
	return slices.Index([]agent.Mode{agent.ModePlan, agent.ModeDefault, agent.ModeAcceptEdits, agent.ModeBypass}, m)
}

// modes returns that of a request which names none, and the loosest that one may name.
func (a *API) modes(own agent.Mode) (usual, loosest agent.Mode) {
	if loosest = cmp.Or(a.Settings().MaxMode, own); looseness(loosest) < looseness(own) {
		return loosest, loosest
	}
	return own, loosest
}

// permit refuses a request that asks for more than the operator gives, and fills in its mode.
func (a *API) permit(req *agent.Request) error {
	s := a.Host().Agent.Settings()
	usual, loosest := a.modes(s.Mode)
	switch req.Mode = cmp.Or(req.Mode, usual); {
	case looseness(req.Mode) < 0:
		return invalid("There is no permission mode %.40q. Use plan, default, accept-edits or bypass.", req.Mode)
	case looseness(req.Mode) > looseness(loosest):
		return forbidden("This server permits no mode looser than %s. Its operator can set conversations.max_permission_mode.", loosest)
	}

	unasked := slices.Concat(s.Allow, a.Settings().Allow)
	if loosest == agent.ModeAcceptEdits {
		unasked = append(unasked, s.Edits...)
	}
	for _, pattern := range req.Allow {
		// Only a * matches a *, so a pattern that matches as a name takes in no more than its match.
		if loosest != agent.ModeBypass && !selection.Match(unasked, pattern) {
			return forbidden("This server does not let %.100q run without asking. Its operator can add it to conversations.allow.", pattern)
		}
	}

	asked, most := req.Limits, s.Limits
	return cmp.Or(
		within("turns", asked.Turns, most.Turns), within("tokens", asked.Tokens, most.Tokens), within("cost", asked.Cost, most.Cost),
		a.permitModel(req.Model))
}

func within[T int | float64](name string, asked, most T) error {
	switch {
	case asked < 0:
		return invalid("limits.%s is negative. Leave it out, or give a number above zero.", name)
	case most > 0 && asked > most:
		return forbidden("This server's limit on %s is %v. Ask for no more, or have its operator raise agent.limits.%[1]s.", name, most)
	}
	return nil
}

// permitModel keeps a caller from spending the operator's keys on any model that they reach.
func (a *API) permitModel(name string) error {
	patterns := a.Settings().Models
	if name == "" || selection.Match(patterns, name) || patterns == nil && slices.Contains(a.Host().Names(), name) {
		return nil
	}
	if usual, err := a.Host().Model(a.life, ""); err == nil && usual.Name == name {
		return nil
	}
	return forbidden("This server does not offer the model %.100q. Its operator can add it to conversations.models.", name)
}

func info(r *request) (any, error) {
	name := r.query("model")
	refused := r.permitModel(name)
	if refused != nil {
		name = ""
	}
	info, err := r.Host().Info(r.ctx, name, r.caller.Scope)
	if err != nil {
		return nil, err
	}
	if refused != nil {
		info.Model, info.Problem = nil, refused.Error()
	} else if info.Model != nil && r.permitModel(info.Model.Name) != nil {
		info.Model = new(*info.Model)
		info.Model.Name = name // an alias, which is how the caller must ask for it
	}
	info.Mode, _ = r.modes(info.Mode)
	info.Models = slices.DeleteFunc(info.Models, func(name string) bool { return r.permitModel(name) != nil })
	if !r.caller.Admin {
		info.Plugins = []runtime.PluginStatus{}
	}
	return info, nil
}
