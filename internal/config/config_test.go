package config

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/forge-wasm/forge-wasm/runtime"
)

func TestMain(m *testing.M) {
	// Set before the flags are parsed, so that -rapid.seed still overrides it.
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

// settings compares what a file says, and not how it is spelled or fetched.
var settings = cmp.Options{
	cmpopts.IgnoreFields(Config{}, "Digest"), cmpopts.IgnoreFields(runtime.Secret{}, "Value"), cmpopts.IgnoreUnexported(Config{}, runtime.Network{}),
}

const sampleYAML = `---
tools: [./tools😀, ~/mine, "${CONFIG_TEST_DIR}/x"]
limits: &usual
  timeout: 1m 30s
  memory: 1.5GiB
memory_budget: 4 GB
modules:
  weather:
    limits: {output: 64 kb, instances: "${CONFIG_TEST_UNSET:-4}"}
    state: keep
  notes:
    limits:
      <<: [*usual]
      timeout: 5s
    state: fresh
  plain:
---
`

const sampleJSON = `	{
	"tools": [".\/tools\ud83d\ude00", "~/mine", "${CONFIG_TEST_DIR}/x"],
	"limits": {"timeout": "90s", "memory": 1610612736},
	"memory_budget": "4GB",
	"modules": {
		"weather": {"limits": {"output": "64KB", "instances": 4.0}, "state": "keep"},
		"notes": {"limits": {"timeout": "5s", "memory": "1536MiB"}},
		"plain": null
	}
}`

func TestLoad(t *testing.T) {
	dir, home, other := t.TempDir(), t.TempDir(), t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	t.Setenv("CONFIG_TEST_DIR", other)
	t.Chdir(filepath.Dir(dir))
	want := &Config{
		Path:  filepath.Join(dir, "forge.yaml"),
		Tools: []string{filepath.Join(dir, "tools😀"), filepath.Join(home, "mine"), filepath.Join(other, "x")},
		Policy: runtime.Policy{
			Limits:       runtime.Limits{Timeout: 90 * time.Second, Memory: 1536 << 20},
			MemoryBudget: 4e9,
			Modules: map[string]runtime.ModulePolicy{
				"weather": {Limits: runtime.Limits{Output: 64000, Instances: 4}, KeepState: true},
				"notes":   {Limits: runtime.Limits{Timeout: 5 * time.Second, Memory: 1536 << 20}},
				"plain":   {},
			},
		},
	}
	for _, text := range []string{sampleYAML, sampleJSON, "\uFEFF" + strings.ReplaceAll(sampleYAML, "\n", "\r\n")} {
		write(t, want.Path, text)
		got, err := Load(filepath.Join(filepath.Base(dir), "forge.yaml"))
		must(t, err)
		if diff := cmp.Diff(want, got, settings); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
	}
}

func TestShortFiles(t *testing.T) {
	for text, tools := range map[string][]string{
		"": nil, "# nothing\n": nil, " \t\n": nil, "{}": nil, "tools:\nlimits:\nmodules:\n": nil,
		"tools: []": {}, "tools: one": {"one"}, "tools: 1.10": {"1.10"},
	} {
		got, err := parse("f", []byte(text))
		if diff := cmp.Diff(&Config{Path: "f", Tools: tools}, got, settings); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestUnreadableFiles(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "forge.yaml")
	if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("missing: %v", err)
	}
	if _, err := Load(dir); err == nil || !strings.Contains(err.Error(), "not a regular file") {
		t.Errorf("folder: %v", err)
	}
	write(t, path, strings.Repeat("#", 1<<20))
	if _, err := Load(path); err != nil {
		t.Errorf("1 MiB: %v", err)
	}
	write(t, path, strings.Repeat("#", 1<<20+1))
	if _, err := Load(path); err == nil || !strings.Contains(err.Error(), "larger than 1 MiB") {
		t.Errorf("over 1 MiB: %v", err)
	}
}

func TestErrors(t *testing.T) {
	t.Setenv("CONFIG_TEST_SECRET", "hunter2")
	t.Setenv("CONFIG_TEST_EMPTY", "")
	bomb := "[&a0 " + strings.Repeat("x", 1000)
	for i := range 5 {
		bomb += fmt.Sprintf(", &a%d [%s]", i+1, strings.Repeat(fmt.Sprintf("*a%d ,", i), 9))
	}
	for _, c := range []struct {
		text string
		line int
		want string
	}{
		{"modules:\n  w:\n    limits:\n      timeot:\n        5s", 4, `unknown key "modules.w.limits.timeot". Did you mean "timeout"?`},
		{"modules.notes.allow.kv: true", 1, "write modules: {notes: {allow: {kv: ...}}}"},
		{"\nxyzzyplugh: 1", 2, "The keys here are: admin, agent, agents, auth, "},
		{"{\n\t\"tools\": [],\n\t\"limit\": {}\n}", 3, `Did you mean "limits"?`},
		{"tools: a\n\ntools: b", 3, "already on line 1"},
		{"{\"tools\": [],\n\"tools\": []}", 2, "already on line 1"},
		{"tools: a\n---\ntools: b", 2, "second YAML document"},
		{bomb + "]", 1, "aliases unfold"},
		{"limits: &a {<<: *a}", 1, "contains itself"},
		{"tools: !include a", 1, `tag "!include"`},
		{"modules: {[a]: {}}", 1, "Write a name"},
		{"modules:\n  w.WASM: {}", 2, "Remove .wasm"},
		{"modules:\n  ${A}: {}", 2, "only in values"},
		{"modules: {w: {state: kept}}", 1, "Write fresh or keep"},
		{"- a", 1, "the file is a list"},
		{"limits: 5", 1, `limits is "5". Write keys`},
		{"tools: {a: b}", 1, "tools holds keys"},
		{"tools:\n- a\n- ~", 3, "tools[1] has no value"},
		{"tools: ${CONFIG_TEST_EMPTY}", 1, "is empty"},
		{"tools: ~bob/x", 1, "only ~/"},
		{`tools: "C:\tools"`, 1, "control character"},
		{"limits:\n  timeout:\n", 2, "has no value"},
		{"limits: {timeout: 30}", 1, "has no unit"},
		{"limits: {timeout: 1 5s}", 1, "not a duration"},
		{"limits: {timeout: 0}", 1, "more than zero"},
		{"limits: {timeout: -1s}", 1, "more than zero"},
		{"limits: {output: 0MiB}", 1, "more than zero"},
		{"limits: {output: -1}", 1, "more than zero"},
		{"limits: {output: 4M}", 1, "not a size"},
		{"limits: {output: '1,5MiB'}", 1, "not a size"},
		{"limits: {output: 99999999TiB}", 1, "too large"},
		{"limits: {memory: 256}", 1, "less than 64KiB"},
		{"limits: {memory: 2147483649}", 1, "2GiB or less"},
		{"limits: {instances: 0}", 1, "more than zero"},
		{"limits: {instances: 1.5}", 1, "whole number"},
		{"limits:\n  timeout: ${CONFIG_TEST_SECRET}", 2, `"${CONFIG_TEST_SECRET}" is not a duration`},
		{"\ntools: ${CONFIG_TEST_UNSET}", 2, "CONFIG_TEST_UNSET is not set"},
		{"tools: ${A", 1, "does not begin a variable"},
		{"tools: ${A:-${B}}", 1, "holds another variable"},
		{"tools: a\n# caf\xe9", 2, "Save it as UTF-8"},
		{"tools: a\nlimits:\n\ttimeout: 1s\n", 3, "not tabs"},
		{"tools: a\nmodules:\n  a:\n    state: keep\n   b: {}\n  c: {}\n", 5, "Check the indentation"},
		{"tools: \"a\nlimits: {}\nmodules: {}\n", 1, "quotes"},
		{"\ntools: [${HOME}/a]\nlimits: {}", 2, "put quotes around"},
		{"\ntools: \"C:\\Users\"\nlimits: {}", 2, "single quotes"},
		{"```yaml\ntools: a\n```", 1, "Markdown fence"},
		{"limits:\n  timeout:\u00A01s\n  memory: 1GiB", 3, "no-break space"},
		{"tools: a\nlimits: *b\nmodules: {}", 2, "Define the anchor"},
		{"tools: a\n# \x1b\nmodules: {}", 2, "invisible character"},
		{"{\r\"tools\": []\r\"limits\": {}\r}", 3, "not valid JSON"},
	} {
		_, err := parse("f", []byte(c.text))
		if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("f:%d: ", c.line)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q:\ngot  %v\nwant line %d, %s", c.text, err, c.line, c.want)
		}
	}
}
