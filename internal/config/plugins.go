package config

import (
	"errors"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// builtins maps a name to what reads its settings, given the keys that all plugins have.
var builtins = map[string]func(value, keys) (plugins.Settings, error){
	"cache": value.cache, "cost": value.costPlugin, "guard": value.guard, "logging": value.logging, "metrics": value.metrics,
	"ratelimit": value.rateLimit, "retry": value.retry, "truncate": value.truncate,
}

// plugins comes after the rest of root, since it adds to the policies of modules.
func (v value) plugins(root value, c *Config) error {
	members, err := v.members()
	if err != nil {
		return err
	}
	for _, m := range members {
		e, enabled := plugins.Entry{Plugin: runtime.Plugin{Name: m.key.Value}}, true
		common := keys{"tools": into(&e.Tools, value.seenTools), "enabled": into(&enabled, value.boolean)}
		read, isBuiltin := builtins[e.Name]
		switch _, isModule := m.find("events"); {
		case isModule:
			err = m.modulePlugin(root, &e.Plugin, common, &c.Policy)
		case isBuiltin:
			common["priority"] = func(v value) (err error) {
				e.Order = new(int)
				*e.Order, err = v.priority()
				return err
			}
			e.Builtin, err = read(m, common)
		default:
			err = m.unknownPlugin()
		}
		if err != nil {
			return err
		}
		if c.pluginNames = append(c.pluginNames, e.Name); enabled {
			c.Plugins = append(c.Plugins, e)
		}
	}
	return nil
}

// find follows keys down from v.
func (v value) find(path ...string) (value, bool) {
	for _, key := range path {
		members, _ := v.members() // whatever reads v reports this
		i := slices.IndexFunc(members, func(m value) bool { return m.key.Value == key })
		if i < 0 {
			return value{}, false
		}
		v = members[i]
	}
	return v, true
}

func (v value) unknownPlugin() error {
	names := slices.Sorted(maps.Keys(builtins))
	if nearest, ok := suggest.Nearest(v.key.Value, names); ok {
		return v.keyErrorf("%s is not a built-in plugin. Did you mean %q? For a module of that name, add events and tools", v.name, nearest)
	}
	return v.keyErrorf(`%s is not a built-in plugin (%s). A module needs the events and tools that it may see, as in {events: [tool.after], tools: ["*"]}`,
		v.name, strings.Join(names, ", "))
}

func (v value) modulePlugin(root value, p *runtime.Plugin, common keys, policy *runtime.Policy) error {
	if strings.HasSuffix(strings.ToLower(p.Name), ".wasm") || strings.Contains(p.Name, "${") {
		return v.keyErrorf("%s would match no module. Write its file's name, without .wasm or a variable", v.name)
	}
	m, hasPolicy := policy.Modules[p.Name], false
	for key, read := range (keys{
		"allow":  into(&m.Allow, value.grants),
		"config": into(&m.Config, value.anyJSON),
		"limits": into(&m.Limits, value.limits),
		"state":  into(&m.KeepState, value.state),
	}) {
		common[key] = func(v value) error {
			if other, twice := root.find("modules", p.Name, key); twice {
				return v.keyErrorf("%s is also set as %s, on line %d. Keep one of the two", v.name, other.name, other.key.Line)
			}
			hasPolicy = true
			return read(v)
		}
	}
	err := v.sectionWith(common, keys{
		"events":   into(&p.Events, listOf(value.event)),
		"priority": into(&p.Priority, value.priority),
		"observer": into(&p.Observer, value.boolean),
		"guard":    into(&p.Guard, value.boolean),
		"timeout":  into(&p.Timeout, value.duration),
	})
	if err != nil {
		return err
	}
	if err := checkPlugin(*p); err != nil {
		return v.keyErrorf("%s: %v", v.name, err)
	}
	if hasPolicy {
		if policy.Modules == nil {
			policy.Modules = map[string]runtime.ModulePolicy{}
		}
		policy.Modules[p.Name] = m
	}
	return nil
}

func (v value) sectionWith(common, own keys) error {
	maps.Copy(own, common)
	return v.section(own)
}

// checkPlugin says why a runtime would refuse p, less the words that name it.
func checkPlugin(p runtime.Plugin) error {
	return errors.Unwrap(runtime.Policy{Plugins: []runtime.Plugin{p}}.Check())
}

func (v value) event() (string, error) {
	event, err := v.word("an event, such as tool.after")
	if err != nil {
		return "", err
	}
	if err := checkPlugin(runtime.Plugin{Name: v.name, Events: []string{event}, Tools: []string{"*"}}); err != nil {
		return "", v.errorf("%s: %v", v.name, err)
	}
	return event, nil
}

// seenTools refuses an empty list, which would be taken for all tools.
func (v value) seenTools() ([]string, error) {
	patterns, err := listOf(value.validPattern)(v)
	if err == nil && len(patterns) == 0 {
		err = v.errorf(`%s is empty. Write patterns such as "fs__*", or turn the plugin off with enabled: false`, v.name)
	}
	return patterns, err
}

// validPattern refuses what would match nothing, and so deny nothing, without a word.
func (v value) validPattern() (string, error) {
	pattern, err := v.toolPattern()
	if err != nil {
		return "", err
	}
	if _, err := path.Match(pattern, ""); err != nil || strings.ContainsAny(pattern, " ,./|") {
		return "", v.invalid(`can match no tool. Write one listed name, with * for any text, such as "fs__*", or a list of them in [ ]`)
	}
	return pattern, nil
}

func (v value) priority() (int, error) {
	const want = "a whole number, such as 10 or -10"
	text, err := v.text(want)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSpace(text), ".0"), 10, 32)
	if err != nil {
		return 0, v.invalid("is not a priority. Write %s", want)
	}
	return int(n), nil
}
