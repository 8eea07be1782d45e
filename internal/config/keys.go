package config

import (
	"strings"

	"github.com/forge-wasm/forge-wasm/runtime"
)

// Each function here reads one section. A key is one line in its table, which
// also feeds the suggestions for unknown keys.

func (v value) config() (c Config, err error) {
	c.Path, v.policy = v.file, &c.Policy
	err = v.section(keys{
		"admin":           into(&c.Admin, value.admin),
		"agent":           into(&c.Agent, value.agent),
		"agents":          into(&c.Agents, listOf(value.path)),
		"model":           into(&c.Model, value.modelName),
		"model_aliases":   into(&c.ModelAliases, mapOf(value.modelName)),
		"providers":       into(&c.Providers, mapOf(value.provider)),
		"conversations":   into(&c.Conversations, value.conversations),
		"tools":           into(&c.Tools, listOf(value.path)),
		"database_url":    into(&c.DatabaseURL, func(v value) (string, error) { return v.private("a postgres:// URL") }),
		"history":         into(&c.History, value.history),
		"log":             func(v value) error { return v.log(&c) },
		"metrics":         into(&c.Metrics, value.statedBoolean),
		"tracing":         into(&c.Tracing, value.tracing),
		"auth":            into(&c.Auth, value.serverAuth),
		"http":            into(&c.HTTP, value.http),
		"redis_url":       into(&c.RedisURL, func(v value) (string, error) { return v.private("a redis:// URL") }),
		"interpreters":    into(&c.Policy.PythonPackages, value.interpreters),
		"rest":            into(&c.REST, value.restSources),
		"servers":         into(&c.Servers, value.servers),
		"skills":          into(&c.Skills, listOf(value.skillFolder)),
		"skill_commands":  into(&c.SkillCommands, mapOf(listOf(value.skillCommand))),
		"limits":          into(&c.Policy.Limits, value.limits),
		"memory_budget":   into(&c.Policy.MemoryBudget, value.memory),
		"modules":         into(&c.Policy.Modules, mapOf(value.module)),
		"network":         into(&c.Policy.Network, value.network),
		"plugins":         func(value) error { return nil }, // read below
		"virtual_servers": into(&c.Policy.VirtualServers, mapOf(value.virtualServer)),
		"resources":       into(&c.Declared.Resources, value.resources),
		"prompts":         into(&c.Declared.Prompts, value.prompts),
		"toon":            into(&c.TOON, value.boolean),
		"search":          into(&c.Search, value.search),
		"trusted_keys":    into(&c.Policy.TrustedKeys, listOf(value.trustedKey)),
	})
	if err == nil {
		err = v.checkPrefixes(&c)
	}
	if err == nil {
		err = v.checkModels(&c)
	}
	_, c.hasSearch = v.find("search")
	if section, ok := v.find("plugins"); ok && err == nil {
		err = section.plugins(v, &c)
	}
	return c, err
}

func (v value) interpreters() (pythonPackages string, err error) {
	err = v.section(keys{"python_packages": into(&pythonPackages, value.path)})
	return pythonPackages, err
}

func (v value) module() (m runtime.ModulePolicy, err error) {
	if strings.HasSuffix(strings.ToLower(v.key.Value), ".wasm") {
		return m, v.keyErrorf("%s would match no module, since a module's name has no extension. Remove .wasm", v.name)
	}
	enabled, mount := true, true
	err = v.section(keys{
		"allow":   into(&m.Allow, value.grants),
		"ask":     into(&m.Ask, value.boolean),
		"config":  into(&m.Config, value.anyJSON),
		"enabled": into(&enabled, value.boolean),
		"engine":  into(&m.Engine, oneOf(map[string]string{"wazero": "wazero", "wasmtime": "wasmtime"})),
		"limits":  into(&m.Limits, value.limits),
		"mount":   into(&mount, value.boolean),
		"state":   into(&m.KeepState, value.state),
	})
	m.Disabled, m.NoMount = !enabled, !mount
	return m, err
}

func (v value) state() (keep bool, err error) {
	return oneOf(map[string]bool{"fresh": false, "keep": true})(v)
}

func (v value) limits() (l runtime.Limits, err error) {
	err = v.section(keys{
		"timeout":    into(&l.Timeout, value.duration),
		"memory":     into(&l.Memory, value.instanceMemory),
		"output":     into(&l.Output, value.size),
		"instances":  into(&l.Instances, value.count),
		"requests":   into(&l.Requests, value.count),
		"response":   into(&l.Response, value.size),
		"open_files": into(&l.OpenFiles, value.count),
		"written":    into(&l.Written, value.size),
		"storage":    into(&l.Storage, value.size),
	})
	return l, err
}

// memory refuses less than a Wasm page, which is nearly always a missing unit.
func (v value) memory() (int64, error) {
	n, err := v.size()
	if err == nil && n < 64<<10 {
		return 0, v.invalid("is less than 64KiB, one page of Wasm memory. Write a larger size with its unit, such as 256MiB")
	}
	return n, err
}

func (v value) instanceMemory() (int64, error) {
	n, err := v.memory()
	if err == nil && n > 2<<30 {
		return 0, v.invalid("is more than a module can have. Write 2GiB or less")
	}
	return n, err
}
