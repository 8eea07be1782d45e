// Package plugins owns the built-in plugins: their settings, their defaults, and
// what they keep from one configuration to the next.
package plugins

import (
	"context"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// The default priorities, around the zero of a module. Guard hides things before a
// module sees them, and truncate cuts after. A cached answer counts against the
// rate, and a retry does not.
const (
	guardPriority     = 1000
	rateLimitPriority = 300
	cachePriority     = 200
	retryPriority     = 100
	truncatePriority  = -1000
	recordPriority    = -2000
)

// Settings are those of one built-in. Zero fields stand for the defaults.
type Settings interface {
	// plugin returns a new one, with no history, for the tools that match the patterns.
	plugin(s *Set, tools []string) runtime.Plugin
}

// Entry turns on a plugin.
type Entry struct {
	// Plugin is a module's whole entry. Of a built-in's, only Name and Tools count.
	runtime.Plugin
	// Builtin is nil for a module.
	Builtin Settings
	// Order, if set, replaces a built-in's default priority.
	Order *int
}

// Set has the built-ins of one runtime. The zero value has none.
type Set struct {
	// Redis, if set before Configure, shares the limits and the cache among replicas.
	Redis *Redis

	rt      atomic.Pointer[runtime.Runtime]
	guard   atomic.Pointer[scopedGuard]
	metrics atomic.Pointer[recorder]
	ledger  atomic.Pointer[ledger]

	mu      sync.Mutex
	running map[string]running
	offered []string
}

type running struct {
	settings Settings
	tools    []string
	plugin   runtime.Plugin
}

// Configure returns the plugins for a policy. A built-in whose settings and tools
// are as they were keeps its counters.
func (s *Set) Configure(entries []Entry) []runtime.Plugin {
	s.mu.Lock()
	defer s.mu.Unlock()
	var all []runtime.Plugin
	var guard *scopedGuard
	next, measured, costed := map[string]running{}, false, false
	for _, e := range entries {
		switch settings := e.Builtin.(type) {
		case nil:
			all = append(all, e.Plugin)
			continue
		case Guard:
			guard = &scopedGuard{settings.Redact, e.Tools}
		case Metrics:
			measured = true
		case Cost:
			costed = true
		}
		r, ok := s.running[e.Name]
		if !ok || !reflect.DeepEqual(r.settings, e.Builtin) || !slices.Equal(r.tools, e.Tools) {
			r = running{e.Builtin, e.Tools, e.Builtin.plugin(s, e.Tools)}
		}
		next[e.Name] = r
		p := r.plugin
		if p.Name = e.Name; e.Order != nil {
			p.Priority = *e.Order
		}
		all = append(all, p)
	}
	s.running = next
	if s.guard.Store(guard); !measured {
		s.metrics.Store(nil)
	}
	if !costed {
		s.ledger.Store(nil)
	}
	return all
}

// Attach gives the set its runtime, and adds or removes the tools of metrics and cost.
// Call it before the first call, and each time that a result of Configure takes effect.
func (s *Set) Attach(rt *runtime.Runtime) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rt.Store(rt)
	return s.offerReports(rt)
}

// next is what a Wrap goes on to.
type next = func(context.Context) (*runtime.Result, error)

// covers reads patterns as [runtime.Plugin.Tools] does: none stands for all.
func covers(patterns []string, tool string) bool {
	return len(patterns) == 0 || selection.Glob(patterns, tool)
}
