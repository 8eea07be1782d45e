package session

import (
	"context"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// Host runs conversations in this process, for its own user or for a server's callers.
type Host struct {
	Runtime *runtime.Runtime
	Agent   *agent.Agent
	// DB is nil to keep a local session in memory.
	DB *store.DB
	// Model is the agent's [agent.Options.Models], and Names has those in the settings.
	Model func(ctx context.Context, name string) (*agent.Model, error)
	Names func() []string
	// Lapse is how long a run may be silent before another takes its conversation. The
	// default is 5 s.
	Lapse time.Duration
}

// Info is that of [Session], for a caller with the scope. It waits for the catalog.
func (h *Host) Info(ctx context.Context, name string, scope *runtime.Scope) (*Info, error) {
	select {
	case <-h.Runtime.Ready():
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	s, view := h.Agent.Settings(), h.Runtime.View(runtime.Filter{Scope: scope})
	info := &Info{
		Models: some(h.Names()), Mode: s.Mode, Allow: some(s.Allow), Edits: some(s.Edits),
		Tools: len(view.Tools()), Skills: []Skill{}, Agents: some(s.Agents), Plugins: h.Runtime.Plugins(),
	}
	for _, p := range view.Prompts() {
		if p.Source == "skills" {
			info.Skills = append(info.Skills, Skill{strings.TrimPrefix(p.Name, "skills__"), p.Description})
		}
	}
	if m, err := h.Model(ctx, name); err != nil {
		info.Problem = err.Error()
	} else {
		info.Model = m
	}
	return info, nil
}

// some makes a list [] in JSON, and not null.
func some[T any](list []T) []T { return append([]T{}, list...) }
