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
	"github.com/forge-wasm/forge-wasm/internal/skillfile"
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
		c.idle(subject, "tool", s.Tools, tools)
		c.idle(subject, "prompt", s.Prompts, prompts)
		c.idle(subject, "resource", s.Resources, resources)
	}
	if a.state == nil {
		return
	}
	scoped := slices.Concat(tools, prompts)
	for _, s := range view.Sources() { // a pattern for the whole of one brings its resources
		scoped = append(scoped, s.Name+"__")
	}
	for _, t := range identity.Tokens(a.state.Now()) {
		if !t.Revoked && !t.Expired() {
			c.idle("the token "+t.Name, "tool or prompt", t.Tools, scoped)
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
func (c *checkup) idle(subject, kind string, patterns, names []string) {
	for _, pattern := range patterns {
		if pattern != "*" && !matchesAny([]string{pattern}, names) {
			c.addIdle("config", subject, kind, pattern)
		}
	}
}

func (c *checkup) addIdle(area, subject, kind, pattern string) {
	c.add(area, gradeWarning, subject, fmt.Sprintf("its pattern %q matches no %s now", pattern, kind), "compare it with: forge-wasm list")
}

func matchesAny(patterns, names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return selection.Match(patterns, name) })
}

func (a *app) checkAgents(c *checkup, rt *runtime.Runtime) {
	cfg, tools := a.firstConfig, toolNames(rt)
	all, problems := agentfile.Load(a.agentFolders(cfg))
	for _, p := range problems {
		c.add("agents", gradeBroken, p.Path, p.Message, "")
	}
	for _, d := range all {
		for _, written := range d.Tools {
			if !matchesAny(skillfile.ModelToolPatterns([]string{written}), tools) {
				c.addIdle("agents", d.Name, "tool", written)
			}
		}
	}
	if name := a.modelSet(rt).Default(); name != "" && cfg.Agent.Limits.Cost > 0 {
		if provider, id, _ := strings.Cut(name, "/"); cfg.Providers[provider].Models[id].Price == nil {
			c.add("agents", gradeBroken, name, "agent.limits.cost is set and this model has no price, so every run fails", "give it a price under providers, or remove the limit")
		}
	}
	c.pass("agents", fmt.Sprintf("%d named", len(all)))
}
