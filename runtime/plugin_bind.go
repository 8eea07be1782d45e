package runtime

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/schema"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// plugin is a [Plugin] as one catalog has it.
type plugin struct {
	Plugin
	// hooks are the events that it gets. decides says that one of them waits for it.
	hooks   []string
	decides bool
	// module is its module's binding under the hook's limits, or nil for Go code.
	module *binding
	// problem says why it cannot run. absent says that its module may yet load.
	problem string
	absent  bool
	// life changes when the plugin has to be initialized again.
	life   string
	worker *worker
}

func (p *plugin) gets(event string) bool { return slices.Contains(p.hooks, event) }

// seesEvent takes a log entry about a module, outside a call to a tool, to be for
// those who see all its tools.
func (p *plugin) seesEvent(e *Event) bool {
	if e.Tool == "" && e.Log != nil && e.Log.Module != "" {
		return p.sees(e.Log.Module + separator)
	}
	return e.Tool == "" || p.sees(e.Tool)
}

func (p *plugin) sees(tool string) bool { return len(p.Tools) == 0 || selection.Glob(p.Tools, tool) }

// bindPlugins gives c its plugins. It needs the runtime's lock.
func (rt *Runtime) bindPlugins(c, old *catalog) {
	for _, given := range slices.Concat(rt.policy.Plugins, rt.observers) {
		p := &plugin{Plugin: given, hooks: both(given.Events, eventNames)}
		p.Timeout = cmp.Or(p.Timeout, defaultHookTimeout)
		if !p.seesAll() {
			p.hooks = slices.DeleteFunc(p.hooks, ofAgent)
		}
		if p.isModule() {
			p.bindModule(c)
		}
		p.decides = !p.Observer && slices.ContainsFunc(p.hooks, func(event string) bool { return events[event] == deciding })
		if p.problem != "" && rt.scanned {
			c.problems = append(c.problems, Problem{Source: p.Name, Message: p.consequence()})
		}
		if before := old.plugin(p.Name); before != nil {
			p.worker = before.worker
		} else {
			p.worker = newWorker(rt)
		}
		c.plugins = append(c.plugins, p)
		c.logsHooked = c.logsHooked || slices.ContainsFunc(p.hooks, func(event string) bool { return strings.HasPrefix(event, "log.") })
	}
	for _, b := range c.sorted {
		if why := b.source.whyUnhooked(rt.policy); why != "" {
			c.inactive = append(c.inactive, Problem{b.source.name, b.source.path, why})
		}
	}
}

// switchPlugins follows the publishing of c, and comes before old's modules close.
func switchPlugins(c, old *catalog) {
	for _, p := range c.plugins {
		p.worker.switchTo(p)
	}
	for _, p := range old.plugins {
		if c.plugin(p.Name) == nil {
			p.worker.cancel()
		}
	}
}

// hooksCall reports whether a call takes the path with plugins. With hooks on the
// log all do, since that path says which tool an entry belongs to.
func (c *catalog) hooksCall(tool string) bool {
	return c.logsHooked || slices.ContainsFunc(c.plugins, func(p *plugin) bool { return p.sees(tool) })
}

func (c *catalog) plugin(name string) *plugin {
	if i := slices.IndexFunc(c.plugins, func(p *plugin) bool { return p.Name == name }); i >= 0 {
		return c.plugins[i]
	}
	return nil
}

func (p *plugin) bindModule(c *catalog) {
	b := c.bindings[p.Name]
	if b == nil || b.module == nil {
		p.problem, p.absent = c.whyAbsent(p.Name), true
		return
	}
	has := b.source.guest.Manifest.Hooks
	for _, pattern := range p.Events {
		if len(both([]string{pattern}, has)) == 0 {
			p.problem = fmt.Sprintf("its module has no hook for %s. It has %s", pattern, cmp.Or(strings.Join(both(has, eventNames), ", "), "none"))
			return
		}
	}
	p.hooks = slices.DeleteFunc(p.hooks, func(event string) bool { return !slices.Contains(has, event) })
	p.module = new(*b)
	p.module.limits.Timeout, p.module.ask = p.Timeout, false
	p.life = fmt.Sprintf("%v %s", b.shape, b.config)
}

func (c *catalog) whyAbsent(name string) string {
	var modules []string
	for _, known := range slices.Concat(c.problems, c.inactive) {
		if known.Source == name {
			return "its module is not loaded: " + known.Message
		}
		modules = append(modules, known.Source)
	}
	if nearest, ok := suggest.Nearest(name, modules); ok {
		return "there is no such module; did you mean " + nearest
	}
	return fmt.Sprintf("there is no such module. Put %s.wasm in a tools folder, or remove plugins.%[1]s from forge.yaml", name)
}

func (p *plugin) consequence() string {
	if p.decides {
		return "the plugin cannot run, so the calls that it hooks are blocked: " + p.problem
	}
	return "the plugin cannot run: " + p.problem
}

// whyUnhooked says how to turn on a module's hooks, if it has some and they are off.
func (s *source) whyUnhooked(p *Policy) string {
	if s.guest == nil || len(s.guest.Manifest.Hooks) == 0 || slices.ContainsFunc(p.Plugins, func(p Plugin) bool { return p.Name == s.name && p.isModule() }) {
		return ""
	}
	return fmt.Sprintf(`its hooks are off. To turn them on, add plugins: {%s: {events: [%s], tools: ["*"]}} to forge.yaml, or name fewer tools`,
		s.name, strings.Join(both(s.guest.Manifest.Hooks, eventNames), ", "))
}

// checkConfig holds the operator's config to the schema that the module gives for it.
func (s *source) checkConfig(p *Policy) error {
	if s.guest == nil || isNull(s.guest.Manifest.ConfigSchema) {
		return nil
	}
	rules, err := schema.Compile(s.guest.Manifest.ConfigSchema)
	if err != nil {
		return fmt.Errorf("the schema of its config is not valid: %w", err)
	}
	var config any = map[string]any{}
	if given := p.Modules[s.name].Config; !isNull(given) {
		config, err = jsonvalue.Parse(given)
	}
	if err == nil {
		err = rules.Validate(config)
	}
	if err != nil {
		return fmt.Errorf("its config in forge.yaml is not valid: %s", strings.TrimSuffix(err.Error(), "."))
	}
	return nil
}
