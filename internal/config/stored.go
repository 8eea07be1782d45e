package config

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/gateway"
	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// The kinds of stored setting. A body is what the file would have under that key and
// name, except as noted.
const (
	Backends       = "backends" // servers.NAME
	REST           = "rest"
	VirtualServers = "virtual_servers"
	Resources      = "resources"
	Prompts        = "prompts"
	Plugins        = "plugins"
	Grants         = "grants" // modules.NAME.allow, added to what the file grants
	Roots          = "roots"  // an entry of servers.*.roots, for each server that has none
	Tools          = "tools"  // {enabled: false}, by listed name
	Skills         = "skills" // {enabled: false}
	SearchSettings = "search" // the one name is "search"
)

// storedKinds reads each kind into a config that has nothing else.
var storedKinds = map[string]func(root, v value, c *Config) error{
	Backends: under("servers"), REST: under("rest"), VirtualServers: under("virtual_servers"),
	Resources: under("resources"), Prompts: under("prompts"), Plugins: under("plugins"),
	Grants: func(_, v value, c *Config) error {
		allow, err := v.grants()
		c.Policy.Modules = map[string]runtime.ModulePolicy{v.key.Value: {Allow: allow}}
		return err
	},
	SearchSettings: func(_, v value, c *Config) (err error) {
		if v.key.Value != SearchSettings {
			return errors.New(`the one setting of this kind is named "search"`)
		}
		c.Search, err = v.search()
		return err
	},
	Roots: func(_, v value, c *Config) error {
		root, err := v.root()
		root.Name = cmp.Or(root.Name, v.key.Value)
		c.roots = []gateway.Root{root}
		return err
	},
	Tools: func(_, v value, c *Config) error {
		enabled, err := v.toggle()
		c.Policy.DisabledTools = map[string]bool{v.key.Value: !enabled}
		return err
	},
	Skills: func(_, v value, c *Config) error {
		enabled, err := v.toggle()
		c.Policy.Modules = map[string]runtime.ModulePolicy{"skill:" + v.key.Value: {Disabled: !enabled}}
		return err
	},
}

func under(key string) func(root, v value, c *Config) error {
	return func(root, _ value, c *Config) (err error) {
		root.node.Content[0].Value = key
		*c, err = root.config()
		return err
	}
}

func (v value) toggle() (enabled bool, err error) {
	enabled = true
	err = v.section(keys{"enabled": into(&enabled, value.boolean)})
	return enabled, err
}

// IsStoredKind reports whether records of the kind are part of the config.
func IsStoredKind(kind string) bool { return storedKinds[kind] != nil }

// Stored is a setting from the database, read by the rules of the file. In it ${NAME}
// is plain text, and a path must be absolute.
type Stored struct {
	Kind, Name string
	// Err says why it cannot be used. Otherwise Part is a config that has it alone.
	Err  error
	Part *Config

	digest [sha256.Size]byte
}

// storedFile stands for the file in messages.
const storedFile = "stored"

// ParseStored reads a body of JSON.
func ParseStored(kind, name string, body []byte) *Stored {
	s := &Stored{Kind: kind, Name: name, Part: new(Config), digest: digestOf(fmt.Appendf(nil, "%q %q %s", kind, name, body))}
	if s.Err = s.read(body); s.Err != nil {
		// Its lines are of no use to anyone.
		if _, cause, ok := strings.Cut(s.Err.Error(), ": "); ok && strings.HasPrefix(s.Err.Error(), storedFile+":") {
			s.Err = errors.New(cause)
		}
	}
	return s
}

func (s *Stored) read(body []byte) error {
	document, err := json.Marshal(map[string]map[string]json.RawMessage{s.Kind: {s.Name: body}})
	switch {
	case !IsStoredKind(s.Kind):
		return fmt.Errorf("this version of forge-wasm has no %s; upgrade it", s.Kind)
	case err != nil:
		return errors.New("it is not JSON")
	case len(body) > maxFileSize:
		return errors.New("it is larger than 1 MiB")
	}
	node, err := parseTree(storedFile, document)
	if err != nil {
		return err
	}
	root := value{node: node, file: storedFile, policy: &s.Part.Policy, stored: true}
	v, _ := root.find(s.Kind, s.Name)
	if err := storedKinds[s.Kind](root, v, s.Part); err != nil {
		return err
	}
	return s.Part.Policy.Check()
}

// Declares reports whether the files have the setting, which then cannot be stored.
// Grants add up, so they never do.
func (c *Config) Declares(kind, name string) bool {
	if c.files != nil {
		c = c.files
	}
	switch kind {
	case Backends, REST:
		return hasServer(c.Servers, name) || hasREST(c.REST, name)
	case VirtualServers:
		return has(c.Policy.VirtualServers, name)
	case Resources:
		return has(c.Declared.Resources, name)
	case Prompts:
		return has(c.Declared.Prompts, name)
	case Plugins:
		return slices.Contains(c.pluginNames, name)
	case SearchSettings:
		return c.hasSearch
	case Skills:
		return c.Policy.Modules["skill:"+name].Disabled
	}
	return false
}

func has[T any](m map[string]T, name string) bool { _, ok := m[name]; return ok }

// WithStored returns the files' config with the stored settings, in place of any that c
// has. One that cannot apply is among its Problems. If that is a plugin, or if
// unknown says why the settings cannot be read at all, every call is blocked.
func (c *Config) WithStored(stored []*Stored, unknown error) *Config {
	if c.files != nil {
		c = c.files
	}
	all := *c
	all.files = c
	if unknown != nil {
		all.block("database", "the stored settings, which may forbid it, cannot be read: "+unknown.Error())
	}
	for _, s := range stored {
		all.Digest = sha256.Sum256(slices.Concat(all.Digest[:], s.digest[:], fmt.Append(nil, s.Err)))
		err := s.Err
		if c.Declares(s.Kind, s.Name) {
			err = errors.New("the config file has one of that name, which wins")
		} else if err == nil {
			err = all.add(s)
		} else if s.Kind == Plugins {
			all.block(s.Name, "its stored settings cannot be used: "+err.Error())
		}
		if err != nil {
			all.Problems = append(slices.Clip(all.Problems), runtime.Problem{Source: s.Name, Message: fmt.Sprintf("the stored entry of %s is left out: %v", s.Kind, err)})
		}
	}
	if all.roots != nil {
		all.Servers = slices.Clone(all.Servers)
		for i := range all.Servers {
			if all.Servers[i].Roots == nil {
				all.Servers[i].Roots = all.roots
			}
		}
	}
	return &all
}

func (c *Config) block(name, why string) {
	c.Digest = sha256.Sum256(append(c.Digest[:], why...))
	c.Blocked = why
	c.Plugins = append(slices.Clip(c.Plugins), plugins.Entry{Plugin: runtime.Plugin{
		Name: "stored/" + name, Priority: 1<<31 - 1,
		Wrap: func(_ context.Context, call *runtime.Call, _ func(context.Context) (*runtime.Result, error)) (*runtime.Result, error) {
			return nil, &runtime.Error{Code: runtime.ErrUnavailable, Message: fmt.Sprintf("The call to %s is blocked by %s: %s.", call.Tool.Name, name, why)}
		},
	}})
}

// add changes nothing that c shares with another config, and nothing at all on an error.
func (c *Config) add(s *Stored) error {
	part := s.Part
	for _, name := range part.sourceNames() {
		if hasServer(c.Servers, name) || hasREST(c.REST, name) {
			return fmt.Errorf("another source has the prefix %q", name)
		}
	}
	p := c.Policy
	p.Modules = joined(p.Modules, nil)
	for name, m := range part.Policy.Modules {
		p.Modules[name] = addPolicy(p.Modules[name], m)
	}
	if err := (runtime.Policy{Modules: pick(p.Modules, part.Policy.Modules)}).Check(); err != nil {
		return err
	}
	p.VirtualServers, p.DisabledTools = joined(p.VirtualServers, part.Policy.VirtualServers), joined(p.DisabledTools, part.Policy.DisabledTools)
	p.Hidden, p.ReadOnly = slices.Concat(p.Hidden, part.Policy.Hidden), slices.Concat(p.ReadOnly, part.Policy.ReadOnly)
	if c.Policy = p; s.Kind == SearchSettings {
		c.Search = part.Search
	}
	c.Servers, c.REST = slices.Concat(c.Servers, part.Servers), slices.Concat(c.REST, part.REST)
	c.Plugins, c.roots = slices.Concat(c.Plugins, part.Plugins), slices.Concat(c.roots, part.roots)
	c.Declared.Resources, c.Declared.Prompts = joined(c.Declared.Resources, part.Declared.Resources), joined(c.Declared.Prompts, part.Declared.Prompts)
	return nil
}

func (c *Config) sourceNames() (names []string) {
	for _, s := range c.Servers {
		names = append(names, s.Name)
	}
	for _, s := range c.REST {
		names = append(names, s.Name)
	}
	return names
}

// joined returns a new map, in which a wins.
func joined[T any](a, b map[string]T) map[string]T {
	all := map[string]T{}
	maps.Copy(all, b)
	maps.Copy(all, a)
	return all
}

func pick[T any](from, names map[string]T) map[string]T {
	picked := map[string]T{}
	for name := range names {
		picked[name] = from[name]
	}
	return picked
}

// addPolicy adds grants, and settings that m leaves open.
func addPolicy(m, more runtime.ModulePolicy) runtime.ModulePolicy {
	m.Allow = more.Allow.Plus(m.Allow)
	m.Limits, m.KeepState, m.Disabled = cmp.Or(m.Limits, more.Limits), m.KeepState || more.KeepState, m.Disabled || more.Disabled
	m.Engine = cmp.Or(m.Engine, more.Engine)
	if m.Config == nil {
		m.Config = more.Config
	}
	return m
}
