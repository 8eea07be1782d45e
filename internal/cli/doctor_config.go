package cli

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/agentfile"
	"github.com/forge-wasm/forge-wasm/internal/identity"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func (a *app) checkHTTP(c *checkup) {
	if h := a.firstConfig.HTTP; h.CertFile != "" {
		if _, err := identity.TLS(h.CertFile, h.KeyFile, slog.New(slog.DiscardHandler)); err != nil {
			c.add("config", gradeBroken, "", err.Error(), "")
		}
	}
}

// checkPatterns looks for those of virtual servers and tokens that choose nothing.
func (a *app) checkPatterns(c *checkup, rt *runtime.Runtime) {
	var resources, prompts []string
	view, tools := rt.View(runtime.Filter{}), toolNames(rt)
	for _, p := range view.Prompts() {
		prompts = append(prompts, p.Name)
	}
	for _, r := range view.Resources() {
		resources = append(resources, r.URI+r.URITemplate)
	}
	servers := a.firstConfig.Policy.VirtualServers
	for _, name := range slices.Sorted(maps.Keys(servers)) {
		s, subject := servers[name], "the virtual server "+name
		c.idle("config", subject, "tool", s.Tools, tools)
		c.idle("config", subject, "prompt", s.Prompts, prompts)
		c.idle("config", subject, "resource", s.Resources, resources)
	}
	if a.state == nil {
		return
	}
	for _, t := range identity.Tokens(a.state.Now()) {
		if !t.Revoked && !t.Expired() {
			c.idle("config", "the token "+t.Name, "tool or prompt", t.Tools, slices.Concat(tools, prompts))
		}
	}
}

func toolNames(rt *runtime.Runtime) (names []string) {
	for _, t := range rt.Tools() {
		names = append(names, t.Name)
	}
	return names
}

// idle warns of each pattern that matches none of names.
func (c *checkup) idle(area, subject, kind string, patterns, names []string) {
	for _, pattern := range patterns {
		if pattern != "*" && !slices.ContainsFunc(names, func(name string) bool { return selection.Match([]string{pattern}, name) }) {
			c.add(area, gradeWarning, subject, fmt.Sprintf("its pattern %q matches no %s now", pattern, kind), "compare it with: forge-wasm list")
		}
	}
}

func (a *app) checkAgents(c *checkup, rt *runtime.Runtime) {
	cfg, tools := a.firstConfig, toolNames(rt)
	all, problems := agentfile.Load(a.agentFolders(cfg))
	for _, p := range problems {
		c.add("agents", gradeBroken, p.Path, p.Message, "")
	}
	for _, d := range all {
		c.idle("agents", d.Name, "tool", d.Tools, tools)
	}
	if name := a.modelSet(rt).Default(); name != "" && cfg.Agent.Limits.Cost > 0 {
		if provider, id, _ := strings.Cut(name, "/"); cfg.Providers[provider].Models[id].Price == nil {
			c.add("agents", gradeBroken, name, "agent.limits.cost is set and this model has no price, so every run fails", "give it a price under providers, or remove the limit")
		}
	}
	c.pass("agents", fmt.Sprintf("%d named", len(all)))
}
