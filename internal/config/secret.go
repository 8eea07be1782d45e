package config

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// No message here quotes what stands where a secret's value may have been pasted.

const secretSources = "from_env: NAME, from_file: PATH or from_keyring: {service: NAME, account: NAME}"

// secretName keeps a placeholder free of what a URL or a header must escape.
var secretName = lazy.Regexp(`^[A-Za-z0-9_.-]+$`)

func (v value) secrets() (map[string]runtime.Secret, error) {
	if v.node.Kind != yaml.MappingNode && !v.isNull() {
		return nil, v.errorf("%s must name each secret. Write NAME: {from_env: VARIABLE, hosts: [HOST]}", v.name)
	}
	return mapOf(value.secret)(v)
}

func (v value) secret() (s runtime.Secret, err error) {
	if !secretName().MatchString(v.key.Value) || len(v.key.Value) > 64 {
		return s, v.keyErrorf("a secret needs a name of 1 to 64 letters, digits, dots, dashes and underscores. Rename it")
	}
	if v.node.Kind != yaml.MappingNode && !v.isNull() {
		return s, v.inlineSecret()
	}
	members, _ := v.members() // The section below reports any error.
	if i := slices.IndexFunc(members, func(m value) bool { return m.key.Value == "value" }); i >= 0 {
		return s, members[i].inlineSecret()
	}
	var fromEnv, fromFile, fromKeyring lookup
	err = v.section(keys{
		"from_env":     into(&fromEnv, value.envSource),
		"from_file":    into(&fromFile, value.fileSource),
		"from_keyring": into(&fromKeyring, value.keyringSource),
		"hosts":        into(&s.Hosts, listOf(value.host)),
		"reveal":       into(&s.Reveal, value.boolean),
	})
	sources := slices.DeleteFunc([]lookup{fromEnv, fromFile, fromKeyring}, func(l lookup) bool { return l == nil })
	switch {
	case err != nil:
		return s, err
	case len(sources) != 1:
		return s, v.keyErrorf("%s has %d sources. Give it exactly one: %s", v.name, len(sources), secretSources)
	case len(s.Hosts) == 0 && !s.Reveal:
		return s, v.keyErrorf("%s may be sent nowhere. Add hosts: [HOST], or reveal: true to give the module the value itself", v.name)
	}
	s.Value = sources[0]
	return s, nil
}

func (v value) inlineSecret() error {
	return v.errorf("%s: a secret's value cannot be written in the config, which gets shared and which modules may read. Say where it is, with %s", v.name, secretSources)
}

func (v value) envSource() (lookup, error) {
	name, err := v.variable()
	return named("the environment variable "+name, envLookup(name)), err
}

func (v value) fileSource() (lookup, error) {
	path, err := v.path()
	v.policy.Hidden = append(v.policy.Hidden, path)
	return named("the file "+v.shown(path), fileLookup(path)), err
}

func (v value) keyringSource() (lookup, error) {
	var service, account string
	name := func(v value) (string, error) { return v.word("a name") }
	if v.node.Kind == yaml.MappingNode {
		if err := v.section(keys{"service": into(&service, name), "account": into(&account, name)}); err != nil {
			return nil, err
		}
	}
	if service == "" || account == "" {
		return nil, v.errorf("%s needs a service and an account. Write {service: NAME, account: NAME}", v.name)
	}
	return named(fmt.Sprintf("the keyring entry for service %q and account %q", service, account), keyringLookup(service, account)), nil
}
