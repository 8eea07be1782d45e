package config

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/forge-wasm/forge-wasm/internal/plugins"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const samplePlugins = `plugins:
  logging:
  metrics: {enabled: false}
  hide: {events: [tool.after], tools: "fs__*", priority: -3, guard: true, timeout: 1s, config: {a: 1}, state: keep, allow: {kv: true}}
  guard: {allow: [], deny: ["fs__write*"], redact: [cards, emails], patterns: ['sk-\w+'], arguments: true}
  cache: {ttl: 1m, size: 1MiB, tools: [web__*], priority: 0}
  ratelimit: {rate: 60 / min, burst: 5, concurrency: 2}
  retry: {attempts: 2, backoff: 1s, max_backoff: 2s, codes: timeout}
  truncate: {events: runtime.ready, observer: true}
  cost: {budget: {cost: 2.50}, per_caller: {tokens: 1000}, period: 7d}
modules:
  hide: {limits: {instances: 2}}
`

func TestPlugins(t *testing.T) {
	c, err := parse("f", []byte(samplePlugins))
	must(t, err)
	type p = runtime.Plugin
	want := []plugins.Entry{
		{Plugin: p{Name: "logging"}, Builtin: plugins.Logging{}},
		{Plugin: p{Name: "hide", Events: []string{"tool.after"}, Tools: []string{"fs__*"}, Priority: -3, Guard: true, Timeout: time.Second}},
		{Plugin: p{Name: "guard"}, Builtin: plugins.Guard{Allow: []string{}, Deny: []string{"fs__write*"}, Arguments: true,
			Redact: plugins.Redaction{Cards: true, Emails: true, Patterns: []*regexp.Regexp{regexp.MustCompile(`sk-\w+`)}}}},
		{Plugin: p{Name: "cache", Tools: []string{"web__*"}}, Order: new(0), Builtin: plugins.Cache{TTL: time.Minute, Size: 1 << 20}},
		{Plugin: p{Name: "ratelimit"}, Builtin: plugins.RateLimit{Calls: 60, Per: time.Minute, Burst: 5, Concurrency: 2}},
		{Plugin: p{Name: "retry"}, Builtin: plugins.Retry{Attempts: 2, Backoff: time.Second, MaxBackoff: 2 * time.Second, Codes: []runtime.Code{runtime.ErrTimeout}}},
		{Plugin: p{Name: "truncate", Events: []string{"runtime.ready"}, Observer: true}},
		{Plugin: p{Name: "cost"}, Builtin: plugins.Cost{Budget: plugins.Budget{Cost: 2.5}, PerCaller: plugins.Budget{Tokens: 1000}, Period: 7 * 24 * time.Hour}},
	}
	if diff := cmp.Diff(want, c.Plugins, cmp.Transformer("source", (*regexp.Regexp).String)); diff != "" {
		t.Error(diff)
	}
	hide := runtime.ModulePolicy{Config: []byte(`{"a":1}`), KeepState: true, Allow: runtime.Grants{KV: true}, Limits: runtime.Limits{Instances: 2}}
	if diff := cmp.Diff(map[string]runtime.ModulePolicy{"hide": hide}, c.Policy.Modules); diff != "" {
		t.Error(diff)
	}
}

func TestBadPlugins(t *testing.T) {
	for text, want := range map[string]string{
		"- guard":                           "plugins is a list",
		"gaurd:":                            `Did you mean "guard"?`,
		"hide: {tools: a}":                  "A module needs the events and tools",
		"hide: {events: tool.after}":        "it needs the tools",
		"hide: {events: []}":                "it needs the events",
		"hide:\n   events: tool.aftr":       "did you mean tool.after",
		"hide.wasm: {events: runtime.*}":    "without .wasm",
		"m:\n   {state: keep, events: '*'}": "also set as modules.m.state, on line 1",
		"cache: {tll: 1m}":                  `Did you mean "ttl"?`,
		"cache: {size: 1000}":               "with its unit",
		"cache: {tools: []}":                "enabled: false",
		"cache: {priority: high}":           "is not a priority",
		"guard: {deny: 'a['}":               "can match no tool",
		"guard: {deny: 'a__b, a__c'}":       "can match no tool",
		"guard: {allow: }":                  "[] to allow no tool",
		"guard: {redact: [phones]}":         "cards or emails",
		"guard: {patterns: '('}":            "missing closing )",
		"guard: {arguments: true}":          "nothing to redact",
		"cost: {budget: {}}":                "limits nothing",
		"cost: {budget: {cost: -1}}":        "dollars above zero",
		"cost: {tools: a}":                  "tools",
		"ratelimit:":                        "limits nothing",
		"ratelimit: {burst: 2}":             "no rate",
		"ratelimit: {rate: 10}":             "such as 10/s",
		"ratelimit: {rate: 1/0s}":           "is not a rate",
		"retry: {attempts: 11}":             "10 or fewer",
		"retry: {codes: [denied]}":          "is not a choice",
	} {
		line := "f:3: "
		if strings.Contains(text, "\n") {
			line = "f:4: "
		}
		_, err := parse("f", []byte("modules: {m: {state: fresh}}\nplugins:\n "+text))
		if err == nil || !strings.HasPrefix(err.Error(), line) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s%s", text, err, line, want)
		}
	}
}
