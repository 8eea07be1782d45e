package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// Tool is an entry of the catalog. Its schemas are shared, and must not be changed.
type Tool struct {
	// Name is what [Runtime.Call] takes: the source's name, two underscores and
	// the tool's own, mapped where need be to match [A-Za-z0-9_-]{1,64}.
	Name         string          `json:"name"`
	Source       string          `json:"source"`
	Title        string          `json:"title,omitempty"`
	Description  string          `json:"description,omitempty"`
	InputSchema  json.RawMessage `json:"inputSchema"`
	OutputSchema json.RawMessage `json:"outputSchema,omitempty"`
	Annotations  abi.Annotations `json:"annotations,omitzero"`
	Icons        []abi.Icon      `json:"icons,omitempty"`
}

// Problem is something that is not in the catalog, and why.
type Problem struct {
	Source string `json:"source,omitempty"`
	// Path is the file or folder, if there is one.
	Path string `json:"path,omitempty"`
	// Message may quote a guest.
	Message string `json:"message"`
}

// Tools returns the catalog, sorted by name.
func (rt *Runtime) Tools() []Tool { return rt.View(Filter{}).Tools() }

// Problems returns what failed to load, and grants that apply only in part. While a source's file is broken, its
// last good version stays in the catalog.
func (rt *Runtime) Problems() []Problem { return slices.Clone(rt.catalog.Load().problems) }

// Inactive returns the sources that the policy leaves out, each with how to turn
// it on: those that are disabled, bundled ones that lack a grant, and those that
// the policy names and that do not exist.
func (rt *Runtime) Inactive() []Problem { return slices.Clone(rt.catalog.Load().inactive) }

// Subscribe calls changed after the catalog or its problems may have changed, until
// cancel is called or the runtime closes. Calls come one at a time, on a
// goroutine of their own, and one may stand for several changes.
func (rt *Runtime) Subscribe(changed func()) (cancel func()) {
	ctx, cancel := context.WithCancel(rt.ctx)
	seen := rt.catalog.Load()
	go func() {
		for {
			select {
			case <-seen.replaced:
			case <-ctx.Done():
			}
			if ctx.Err() != nil {
				return
			}
			seen = rt.catalog.Load()
			changed()
		}
	}()
	return cancel
}

// catalog is immutable. A call finishes on the one that it began with.
type catalog struct {
	tools    map[string]entry
	bindings map[string]*binding
	// sorted has the bindings in order of name, which is their precedence for a URI.
	sorted             []*binding
	problems, inactive []Problem
	protected          *hostfs.Protected
	policy             *Policy
	virtual            map[string]*virtual
	// plugins are in the order in which they run.
	plugins    []*plugin
	logsHooked bool
	// scanned says that the tool folders have been read.
	scanned bool
	// replaced is closed when there is a newer catalog.
	replaced chan struct{}
}

type entry struct {
	*tool
	*binding
}

var errClosed = errorf(ErrUnavailable, "The runtime is closed.")

// update applies a change under the lock, and publishes the catalog that results.
func (rt *Runtime) update(change func() error) error {
	rt.mu.Lock()
	defer rt.mu.Unlock()
	if rt.ctx.Err() != nil {
		return errClosed
	}
	if err := change(); err != nil {
		return err
	}
	old := rt.catalog.Load()
	c := &catalog{
		tools:     make(map[string]entry, len(old.tools)),
		bindings:  make(map[string]*binding, len(old.bindings)),
		problems:  slices.Clone(rt.problems),
		protected: rt.protected(),
		policy:    rt.policy,
		scanned:   rt.scanned,
		replaced:  make(chan struct{}),
	}
	for _, problems := range rt.reported {
		c.problems = append(c.problems, problems...)
	}
	for _, sources := range rt.tiers() {
		for _, name := range slices.Sorted(maps.Keys(sources)) {
			s := rt.dynamic.current(sources[name])
			var untrusted, unfit error
			if b := old.bindings[name]; b == nil || b.source != s || b.policy != rt.policy {
				untrusted, unfit = s.trusted(rt.policy), cmp.Or(rt.engines.check(s, rt.policy), s.checkConfig(rt.policy))
			}
			switch why := s.whyInactive(rt.policy); {
			case s.bundled != nil && !rt.scanned && (rt.coming == nil || rt.coming[name]):
				// A file may be about to replace it, and a call must not get in first.
			case s.stored && rt.coming == nil:
				// A file may have its name.
			case s.stored && rt.holderOf(name) != "":
				c.report(s, "the stored module is left out, because "+rt.holderOf(name)+" has its name; remove one of them")
			case c.bindings[name] != nil && s.bundled != nil:
				c.inactive = append(c.inactive, Problem{name, c.bindings[name].source.path, "a module of the same name replaces it"})
			case c.bindings[name] != nil:
				c.report(s, "the program that embeds forge-wasm has a source of this name; rename the file")
			case untrusted != nil:
				c.report(s, untrusted.Error())
			case why != "":
				c.inactive = append(c.inactive, Problem{name, s.path, why})
			case unfit != nil:
				c.report(s, unfit.Error())
			default:
				c.add(rt.bind(s, rt.policy, old.bindings[name]))
			}
		}
	}
	slices.SortFunc(c.sorted, func(a, b *binding) int { return cmp.Compare(a.source.name, b.source.name) })
	c.reportSharedURIs()
	c.addVirtual(rt.policy)
	rt.bindPlugins(c, old)
	if rt.scanned {
		c.noteStrays(rt.policy)
	}
	slices.SortStableFunc(c.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Path, b.Path))
	})

	rt.catalog.Store(c)
	close(old.replaced)
	switchPlugins(c, old)
	for name, b := range old.bindings {
		b.handOver(c.bindings[name])
	}
	rt.dynamic.follow(rt, old, c)
	rt.logNew(slog.LevelWarn, "problem", old.problems, c.problems)
	rt.logNew(slog.LevelInfo, "inactive", old.inactive, c.inactive)
	return nil
}

func (c *catalog) add(b *binding) {
	s := b.source
	c.bindings[s.name], c.sorted = b, append(c.sorted, b)
	for _, message := range s.problems {
		c.report(s, message)
	}
	if how := s.howToInstall(); how != "" {
		c.inactive = append(c.inactive, Problem{Source: s.name, Message: how})
	}
	if b.rights != nil {
		for _, note := range b.rights.masked(c.protected) {
			c.report(s, note)
		}
	}
	for _, t := range s.tools {
		if other, taken := c.tools[t.Name]; taken {
			c.report(s, fmt.Sprintf("the name %s is taken by a tool of %s; rename one of them", t.Name, other.Source))
			continue
		}
		if c.policy.DisabledTools[t.Name] {
			c.inactive = append(c.inactive, Problem{s.name, s.path, "its tool " + t.Name + " is turned off"})
			continue
		}
		c.tools[t.Name] = entry{t, b}
	}
}

const strayModule = "the config has settings for it, and there is no such module"

// noteStrays points out decisions that apply to nothing, as after a misspelling.
func (c *catalog) noteStrays(p *Policy) {
	known := slices.Sorted(maps.Keys(c.bindings))
	for _, other := range slices.Concat(c.problems, c.inactive) {
		known = append(known, other.Source)
	}
	for _, name := range slices.Sorted(maps.Keys(p.Modules)) {
		if ofSkill(name) || slices.Contains(known, name) {
			continue
		}
		message := strayModule
		if nearest, ok := suggest.Nearest(name, known); ok {
			message += "; did you mean " + nearest + "?"
		}
		c.inactive = append(c.inactive, Problem{Source: name, Message: message})
	}
}

func (c *catalog) report(s *source, message string) {
	c.problems = append(c.problems, Problem{Source: s.name, Path: s.path, Message: message})
}

func (rt *Runtime) logNew(level slog.Level, message string, old, current []Problem) {
	known := make(map[Problem]bool, len(old))
	for _, p := range old {
		known[p] = true
	}
	for _, p := range current {
		if !known[p] {
			rt.log.Log(rt.ctx, level, message, "source", p.Source, "path", p.Path, "reason", p.Message)
		}
	}
}
