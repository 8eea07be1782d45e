package config

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

func TestProviders(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "forge.yaml")
	const url = "base_url: 'https://a.example'"
	for text, want := range map[string]string{
		"model: gpt-5":                                                            "names no provider. Start it with one of",
		"model_aliases: {fast: opnai/x}":                                          "Did you mean openai?",
		"providers: {a: {}}":                                                      "needs a base_url or a module",
		"providers: {'a/b': {module: m}}":                                         "not a provider's name",
		"providers: {a: {module: m, " + url + "}}":                                "does not apply to a module",
		"providers: {openai: {api_key: k3y}}":                                     "cannot be written in the config",
		"providers: {openai: {auth: {bearer: k3y}}}":                              "needs the base_url",
		"providers: {a: {api_key: {from_env: K}, auth: {bearer: k3y}}}":           "both api_key and auth",
		"providers: {a: {auth: {oauth: {authorize_url: 'https://a.example/a'}}}}": "needs a token_url and a client_id",
		"providers: {openai: {models: {m: {price: {input: 1}}}}}":                 "needs an input and an output",
		"providers: {openai: {models: {m: {price: {input: -1, output: 1}}}}}":     "US dollars",
		"providers: {openai: {models: {m: {context: 10, max_tokens: 10}}}}":       "leaves no room",
	} {
		write(t, file, text)
		if _, err := Load(file); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "k3y") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	t.Setenv("ACME_KEY", "k3y")
	write(t, file, "model: fast\nmodel_aliases: {fast: acme/v1.5}\nlog: {payloads: sent.jsonl}\nproviders: {acme: {"+url+
		", api_key: '${ACME_KEY}', headers: {x-team: blue}, models: {v1.5: {context: 8000, price: {input: 0, output: $2.5}}}}}")
	c, err := Load(file)
	must(t, err)
	p := c.Providers["acme"]
	if key, _ := p.Key(t.Context()); key != "k3y" || p.Headers["X-Team"] != "blue" || p.Auth != nil || *p.Models["v1.5"].Price != (model.Price{Output: 2.5}) {
		t.Errorf("got %+v", p)
	}
	if !slices.Contains(c.Policy.Hidden, filepath.Join(dir, "sent.jsonl")) {
		t.Error("guests may read the payload log")
	}
}
