package config

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

// Search is the section of that name.
type Search struct {
	Enabled     bool
	Description string
	// Embedder is nil unless one is configured.
	Embedder *Embedder
}

// Embedder is a model of a provider. With a URL, it shares only that provider's format.
type Embedder struct {
	Provider, Model, URL string
	// Key, if set, replaces the provider's.
	Key        func(context.Context) (string, error)
	Dimensions int
	Timeout    time.Duration
}

func (v value) search() (s Search, err error) {
	err = v.section(keys{
		"enabled":     into(&s.Enabled, value.boolean),
		"description": into(&s.Description, func(v value) (string, error) { return v.text("the description of search_tools") }),
		"embedder":    into(&s.Embedder, value.embedder),
	})
	return s, err
}

func (v value) embedder() (*Embedder, error) {
	if v.isNull() {
		return nil, nil
	}
	s := &Embedder{Provider: "openai"}
	err := v.section(keys{
		"provider":   into(&s.Provider, func(v value) (string, error) { return v.word("the name of a provider") }),
		"url":        into(&s.URL, value.apiURL),
		"model":      into(&s.Model, func(v value) (string, error) { return v.word("the name of an embedding model") }),
		"api_key":    into(&s.Key, value.apiKey),
		"dimensions": into(&s.Dimensions, value.count),
		"timeout":    into(&s.Timeout, value.duration),
	})
	switch {
	case err != nil:
		return nil, err
	case s.Model == "":
		return nil, v.keyErrorf("%s names no model. Add one, as in model: text-embedding-3-small", v.name)
	}
	return s, nil
}

func (v value) apiURL() (string, error) {
	const want = "an http or https URL with no password, such as http://localhost:11434/v1"
	text, err := v.word(want)
	if err != nil {
		return "", err
	}
	if u, err := url.Parse(text); err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https" {
		return "", v.errorf("%s is not an API's address. Write %s", v.name, want)
	}
	if strings.Contains(v.node.Value, "?") { // a query may hold a key
		v.hide(v.file)
	}
	return text, nil
}

func (v value) apiKey() (lookup, error) {
	// The database encrypts what it holds.
	if v.node.Kind != yaml.MappingNode && (v.stored || onlyVariables().MatchString(v.node.Value)) {
		key, err := v.headerValue()
		return named("the key", func(context.Context) (string, error) { return key, nil }), err
	}
	if v.node.Kind != yaml.MappingNode {
		return nil, v.inlineSecret()
	}
	var fromEnv, fromFile, fromKeyring lookup
	if err := v.section(keys{
		"from_env":     into(&fromEnv, value.envSource),
		"from_file":    into(&fromFile, value.fileSource),
		"from_keyring": into(&fromKeyring, value.keyringSource),
	}); err != nil {
		return nil, err
	}
	sources := slices.DeleteFunc([]lookup{fromEnv, fromFile, fromKeyring}, func(l lookup) bool { return l == nil })
	if len(sources) != 1 {
		return nil, v.keyErrorf("%s has %d sources. Give it exactly one: %s", v.name, len(sources), secretSources)
	}
	return sources[0], nil
}
