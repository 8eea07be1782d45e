package config

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// Provider is a declared provider of models, or changes to a preset.
type Provider struct {
	agent.Service
	// Auth has no headers, and is nil if the file gives none.
	Auth *credential.Spec
}

func choice(words ...string) reader[string] {
	choices := map[string]string{}
	for _, w := range words {
		choices[w] = w
	}
	return oneOf(choices)
}

func (v value) provider() (p Provider, err error) {
	name := v.key.Value
	if name == "" || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_-") != "" {
		return p, v.keyErrorf("%s is not a provider's name. Use lower-case letters, digits, hyphens and underscores", v.name)
	}
	var spec credential.Spec
	word := func(v value) (string, error) { return v.word("a name") }
	err = v.section(credentials(&spec, keys{
		"api":            into(&p.API, choice(llm.PresetNames()...)),
		"module":         into(&p.Module, word),
		"base_url":       into(&p.BaseURL, value.apiURL),
		"api_key":        into(&p.Key, value.apiKey),
		"project":        into(&p.Project, word),
		"region":         into(&p.Region, word),
		"api_version":    into(&p.APIVersion, word),
		"thinking":       into(&p.Thinking, choice("low", "medium", "high")),
		"developer_role": into(&p.DeveloperRole, value.boolean),
		"token_field":    into(&p.TokenField, choice("max_tokens", "max_completion_tokens")),
		"reasoning":      into(&p.Reasoning, choice("reasoning_content", "reasoning", "tags")),
		"models":         into(&p.Models, mapOf(value.model)),
	}))
	if err == nil {
		err = v.checkCredentials(spec)
	}
	if p.Headers, spec.Headers = spec.Headers, nil; spec.Bearer != "" || spec.Basic != nil || spec.OAuth != nil {
		p.Auth = &spec
	}
	members, _ := v.members()
	stray := slices.IndexFunc(members, func(m value) bool { return m.key.Value != "module" && m.key.Value != "models" })
	switch _, preset := llm.PresetNamed(name); {
	case err != nil:
	case p.Module != "" && stray >= 0:
		err = members[stray].keyErrorf("%s does not apply to a module. Give it its settings and secrets under modules.%s", members[stray].name, p.Module)
	case p.Auth != nil && p.Key != nil:
		err = v.keyErrorf("%s has both api_key and auth. Keep one", v.name)
	case p.BaseURL == "" && p.Auth != nil:
		err = v.keyErrorf("%s has auth, so it needs the base_url that those credentials are for", v.name)
	case p.BaseURL == "" && !preset && p.API == "" && p.Module == "":
		err = v.keyErrorf("%s needs a base_url or a module, or the name of a preset: %s", v.name, strings.Join(llm.PresetNames(), ", "))
	}
	return p, err
}

func (v value) model() (m agent.Model, err error) {
	err = v.section(keys{
		"context":    into(&m.Context, value.count),
		"max_tokens": into(&m.MaxTokens, value.count),
		"price":      into(&m.Price, value.price),
	})
	if err == nil && m.Context > 0 && m.MaxTokens >= m.Context {
		err = v.keyErrorf("%s has a max_tokens that leaves no room for a request. Make it less than context", v.name)
	}
	return m, err
}

func (v value) price() (*model.Price, error) {
	p := model.Price{Input: -1, Output: -1}
	err := v.section(keys{
		"input": into(&p.Input, value.dollars), "output": into(&p.Output, value.dollars),
		"cached": into(&p.Cached, value.dollars), "cache_write": into(&p.CacheWrite, value.dollars),
	})
	if err == nil && (p.Input < 0 || p.Output < 0) {
		err = v.keyErrorf("%s needs an input and an output, in US dollars for a million tokens", v.name)
	}
	return &p, err
}

func (v value) dollars() (float64, error) {
	const want = "US dollars, such as 0.50"
	text, err := v.word(want)
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseFloat(strings.TrimPrefix(text, "$"), 64)
	if err != nil || !(n >= 0) || math.IsInf(n, 0) {
		return 0, v.mismatch(want)
	}
	return n, nil
}

func (v value) modelName() (string, error) { return v.word("a model, as in openai/gpt-5") }

// checkModels refuses a name whose provider is not known, once they have all been read.
func (v value) checkModels(c *Config) error {
	names := slices.AppendSeq(llm.PresetNames(), maps.Keys(c.Providers))
	check := func(provider string, path ...string) error {
		at, given := v.find(path...)
		if !given || slices.Contains(names, provider) {
			return nil
		}
		if nearest, ok := suggest.Nearest(provider, names); ok {
			return at.errorf("%s names no provider. Did you mean %s?", at.name, nearest)
		}
		return at.errorf("%s names no provider. Start it with one of %s", at.name, strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), ", "))
	}
	for _, alias := range slices.Sorted(maps.Keys(c.ModelAliases)) {
		provider, _, _ := strings.Cut(c.ModelAliases[alias], "/")
		if err := check(provider, "model_aliases", alias); err != nil {
			return err
		}
	}
	if provider, _, _ := strings.Cut(c.Model, "/"); c.ModelAliases[c.Model] == "" {
		if err := check(provider, "model"); err != nil {
			return err
		}
	}
	if e := c.Search.Embedder; e != nil {
		return check(e.Provider, "search", "embedder", "provider")
	}
	return nil
}
