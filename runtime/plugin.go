package runtime

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// Event is what a hook is told. A hook must not change what it points to.
type Event = abi.Event

// Verdict is a hook's answer. The zero value passes.
type Verdict = abi.Verdict

// Plugin turns on hooks. With neither Hook nor Wrap, it is the module of that
// name, whose config, grants and state are those in [Policy.Modules].
type Plugin struct {
	Name string

	// Events are what it may see: the names in package abi, in which * stands for
	// any text.
	Events []string

	// Tools has patterns of the listed names whose calls and logs it may see. A
	// module needs them. For Go code the default is all.
	Tools []string

	// Priority orders plugins: higher runs first, and ties keep the policy's order.
	Priority int

	// Observer takes the plugin off the call path. It gets events from a bounded
	// queue, its verdicts are ignored, and its failures block nothing. By default a
	// plugin that fails, or is not loaded, blocks the calls that it hooks.
	Observer bool

	// Guard has the plugin asked again whenever a later one changes what it has seen,
	// so that it has the last word whatever the priorities.
	Guard bool

	// Timeout bounds one run of a hook: it stops a module, and ends the context of Go
	// code. The default is 5 seconds.
	Timeout time.Duration

	// Hook is the program's own code, and is not sandboxed.
	Hook func(context.Context, *Event) (Verdict, error)

	// Wrap runs around the tool, or a hook's answer, once the hooks have let a call through and its
	// arguments are valid. It may call next any number of times, and must not change
	// a result in place. What it returns goes through the hooks.
	Wrap func(ctx context.Context, call *Call, next func(context.Context) (*Result, error)) (*Result, error)
}

// Call is what [Plugin.Wrap] is told. It must not be changed.
type Call struct {
	Tool      Tool
	Caller    string
	Arguments json.RawMessage
	// Revision stands for the digest of the tool's module and the policy in force.
	// A result may be used again only for the same one, and never if it is empty.
	Revision string
	// Nested says that a guest is waiting for this call.
	Nested bool
}

// delivery says how an event reaches a plugin that is not an observer.
type delivery int

const (
	// deciding waits for a verdict.
	deciding delivery = iota + 1
	// gating waits for a verdict on a request to a model, and has no bearing on calls.
	gating
	// telling waits for Go code alone, and ignores the verdict and any failure.
	telling
	// queueing goes through the plugin's queue, or its worker.
	queueing
)

// events has all there are. A new one needs a line here, and a place that raises it.
var events = map[string]delivery{
	abi.EventInitialize: queueing, abi.EventReady: queueing, abi.EventTick: queueing, abi.EventShutdown: queueing,
	abi.EventToolBefore: deciding, abi.EventToolAfter: deciding, abi.EventToolError: deciding, abi.EventToolDone: telling,
	abi.EventLog: queueing, abi.EventLogError: queueing, abi.EventLogCritical: queueing,
	abi.EventAgentStart: telling, abi.EventAgentEnd: telling, abi.EventModelBefore: gating, abi.EventModelAfter: telling,
	abi.EventStreamText: telling, abi.EventStreamThinking: telling, abi.EventTeamDelegate: telling, abi.EventTeamResult: telling,
	abi.EventWorkflowStart: telling, abi.EventWorkflowStep: telling, abi.EventWorkflowEnd: telling,
}

var eventNames = slices.Sorted(maps.Keys(events))

const defaultHookTimeout = 5 * time.Second

func (p *Plugin) isModule() bool { return p.Hook == nil && p.Wrap == nil }

// checkedPlugins returns a copy in the order in which they run.
func checkedPlugins(plugins []Plugin) ([]Plugin, error) {
	plugins = slices.Clone(plugins)
	for i, p := range plugins {
		err := p.check()
		if slices.ContainsFunc(plugins[:i], func(other Plugin) bool { return other.Name == p.Name }) {
			err = errors.New("an earlier plugin has the same name")
		}
		if err != nil {
			return nil, fmt.Errorf("the plugin %s: %w", p.Name, err)
		}
		plugins[i].Events, plugins[i].Tools = slices.Clone(p.Events), slices.Clone(p.Tools)
	}
	slices.SortStableFunc(plugins, func(a, b Plugin) int { return cmp.Compare(b.Priority, a.Priority) })
	return plugins, nil
}

func (p *Plugin) check() error {
	switch {
	case p.Name == "":
		return errors.New("it needs a name")
	case p.Timeout < 0:
		return errors.New("its timeout is negative; leave it zero for the default")
	case p.Observer && (p.Guard || p.Wrap != nil):
		return errors.New("an observer is off the call path, so it cannot guard or wrap a call")
	case len(p.Events) == 0 && (p.Hook != nil || p.Wrap == nil):
		return fmt.Errorf("it needs the events that it may see: any of %s", strings.Join(eventNames, ", "))
	case len(p.Events) > 0 && p.Hook == nil && p.Wrap != nil:
		return errors.New("it has events, and no Hook")
	}
	for _, pattern := range p.Events {
		named := both([]string{pattern}, eventNames)
		if len(named) == 0 {
			if nearest, ok := suggest.Nearest(pattern, eventNames); ok {
				return fmt.Errorf("there is no event %q; did you mean %s?", pattern, nearest)
			}
			return fmt.Errorf("there is no event %q; use any of %s", pattern, strings.Join(eventNames, ", "))
		}
		if !p.seesAll() && !slices.ContainsFunc(named, func(name string) bool { return !ofAgent(name) }) {
			return fmt.Errorf(`%s can quote any tool, so it needs the tools ["*"]`, pattern)
		}
		seesData := slices.ContainsFunc(named, func(name string) bool { return !strings.HasPrefix(name, "runtime.") })
		if seesData && p.isModule() && len(p.Tools) == 0 {
			return errors.New(`it needs the tools that it may see, such as ["fs__*"], or ["*"] for all`)
		}
	}
	for _, pattern := range p.Tools {
		if _, err := path.Match(pattern, ""); err != nil {
			return fmt.Errorf("%q is not a pattern of tool names; write a name, with * for any text", pattern)
		}
	}
	return nil
}

// PluginStatus is a plugin in force, and what it has done since it was turned on.
type PluginStatus struct {
	Name string `json:"name"`
	// Events are those that it may see and has a hook for.
	Events   []string `json:"events"`
	Tools    []string `json:"tools,omitempty"`
	Priority int      `json:"priority"`
	Observer bool     `json:"observer"`
	Guard    bool     `json:"guard"`
	// Problem says why it cannot run, if it cannot.
	Problem string `json:"problem,omitempty"`

	// Runs counts its hooks and wraps. Changed, Denied and Failed are among them.
	Runs    int64 `json:"runs"`
	Changed int64 `json:"changed"`
	Denied  int64 `json:"denied"`
	Failed  int64 `json:"failed"`
	// Dropped counts the events for which its queue had no room.
	Dropped int64 `json:"dropped"`
	// Elapsed is the time spent in its hooks. In JSON it is nanoseconds.
	Elapsed time.Duration `json:"elapsed"`
}

// Plugins returns the plugins in the order in which they run.
func (rt *Runtime) Plugins() []PluginStatus {
	all := []PluginStatus{}
	for _, p := range rt.catalog.Load().plugins {
		s := p.worker
		all = append(all, PluginStatus{
			Name: p.Name, Events: append([]string{}, p.hooks...), Tools: slices.Clone(p.Tools), Priority: p.Priority,
			Observer: p.Observer, Guard: p.Guard, Problem: p.problem,
			Runs: s.runs.Load(), Changed: s.changed.Load(), Denied: s.denied.Load(), Failed: s.failed.Load(),
			Dropped: s.dropped.Load(), Elapsed: time.Duration(s.elapsed.Load()),
		})
	}
	return all
}

// Observe calls fn with the events that match the patterns, one at a time, until
// cancel is called or the runtime closes. It is an observer that runs after every
// plugin, and it is listed with them.
func (rt *Runtime) Observe(patterns []string, fn func(context.Context, *Event)) (cancel func(), err error) {
	p := Plugin{Name: "observer", Events: slices.Clone(patterns), Observer: true, Hook: func(ctx context.Context, e *Event) (Verdict, error) {
		fn(ctx, e)
		return Verdict{}, nil
	}}
	if err := p.check(); err != nil {
		return nil, fmt.Errorf("observing: %w", err)
	}
	err = rt.update(func() error {
		rt.observed++
		p.Name = fmt.Sprint("observer/", rt.observed) // no file has such a name
		rt.observers = append(rt.observers, p)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return func() {
		_ = rt.update(func() error {
			rt.observers = slices.DeleteFunc(rt.observers, func(other Plugin) bool { return other.Name == p.Name })
			return nil
		})
	}, nil
}
