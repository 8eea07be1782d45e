package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/gateway"
)

func TestServers(t *testing.T) {
	t.Setenv("SERVER_TEST_TOKEN", "t")
	dir := t.TempDir()
	write(t, filepath.Join(dir, ".env"), "A=file\nB=file\n")
	c, err := parse(filepath.Join(dir, "forge.yaml"), []byte(`servers:
  local: {command: ./run, args: [main.py, 8], envFile: .env, env: {B: "${SERVER_TEST_TOKEN}"}, roots: [{uri: "file:///srv", name: data}], mount: false}
  remote:
    type: streamable-http
    prefix: r
    url: [https://a.example.com, https://b.example.com]
    headers: {x-key: "${SERVER_TEST_TOKEN}"}
    auth: {oauth: {client_id: me, scopes: a b}}
    timeout: 2m
    include: get_*
    exclude: [get_all]
    enabled: false
`))
	must(t, err)
	want := []gateway.Server{{
		Name: "local", Transport: gateway.Stdio, Command: filepath.Join(dir, "run"), Args: []string{"main.py", "8"}, Dir: dir,
		Env: map[string]string{"A": "file", "B": "t"}, Roots: []gateway.Root{{URI: "file:///srv", Name: "data"}}, NoMount: true,
	}, {
		Name: "r", Transport: gateway.HTTP, URLs: []string{"https://a.example.com", "https://b.example.com"}, Timeout: 2 * time.Minute,
		Auth:    credential.Spec{Headers: map[string]string{"X-Key": "t"}, OAuth: &credential.OAuth{ClientID: "me", Scopes: []string{"a", "b"}}},
		Include: []string{"get_*"}, Exclude: []string{"get_all"}, Disabled: true,
	}}
	if diff := cmp.Diff([]any{want, []string{filepath.Join(dir, ".env")}, []string{filepath.Join(dir, "run"), filepath.Join(dir, "main.py")}},
		[]any{c.Servers, c.Policy.Hidden, c.Policy.ReadOnly}); diff != "" {
		t.Error(diff)
	}
}

func TestAConfigThatSpellsOutACredentialIsHidden(t *testing.T) {
	for _, entry := range []string{"command: x, env: {K: v}", "url: 'http://h', auth: {bearer: v}", "url: 'http://h?key=v'"} {
		c, err := parse("f", []byte("servers: {a: {"+entry+"}}"))
		if must(t, err); !slices.Contains(c.Policy.Hidden, "f") {
			t.Errorf("%s: hidden are %q", entry, c.Policy.Hidden)
		}
	}
}

func TestServerErrors(t *testing.T) {
	const at = "url: 'http://h', "
	for entry, want := range map[string]string{
		"":                                            "either a command or a url",
		at + "command: x":                             "either a command or a url",
		"comand: x":                                   `Did you mean "command"`,
		"command: x, type: sse":                       "stdio goes with a command",
		"command: x, auth: {bearer: s3cret}":          "in env",
		"command: x, env: K=s3cret":                   "must hold keys",
		"command: x, prefix: 'skill:a'":               "cannot be named",
		"command: x, include: []":                     "includes no tool",
		"command: x, envFile: gone":                   "cannot read",
		"command: x}, b: {command: y, prefix: a":      "an earlier server",
		"url: 'h/?s3cret'":                            "not an HTTP URL",
		"url: 'http://u:s3cret@h'":                    "Move them to auth",
		at + "env: {A: b}":                            "gets no args",
		at + "timeout: 5":                             "has no unit",
		at + "headers: 'A: s3cret'":                   "must hold keys",
		at + `headers: {A: "s3cret\nB: c"}`:           "line break",
		at + "auth: s3cret":                           "must hold keys",
		at + "auth: {basic: 'u:s3cret'}":              "must hold keys",
		at + "auth: {oauth: {token_url: 'http://h'}}": "needs a client_id",
		at + "auth: {bearer: s3cret}, headers: {authorization: s3cret}": "Keep one",
	} {
		_, err := parse("f", []byte("servers: {a: {"+entry+"}}"))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: got %v, want %q", entry, err, want)
		}
	}
}

const sampleServerFile = "\ufeff" + `// editors allow this
{
	"inputs": [{"id": "api-key", "type": "promptString"}, {"id": "region", "default": "eu"}],
	"servers": {
		/* a "comment" */
		"local": {"type": "stdio", "command": "node", "cwd": "sub", "dev": {"watch": "${unknown}"}, "timeout": 60, "env": null,
			"args": ["${workspaceFolder}${/}a", "${env:SERVER_TEST_SET}", "${SERVER_TEST_UNSET:-d}", "${input:region}", "${1} // ,]",],},
		"asks": {"command": "x", "envFile": "keys.env", "args": ["${input:other}"]},
		"off": {"disabled": true, "command": "${SERVER_TEST_UNSET}"},
		"self": {"command": "forge-wasm", "args": ["serve", "--mcp-config", ".vscode/mcp.json"]},
		"again": {"command": "forge-wasm serve --mcp-config=.vscode/mcp.json", "url": "", "cwd": ""},
		"boxed": {"command": "x", "sandboxEnabled": true},
	},
	"mcpServers": {
		"claude": {"type": "http", "url": "http://h", "headers": {"X-Key": "${input:api-key}"}, "oauth": {"clientId": "me", "callbackPort": 8080}, "timeout": 90000},
		"cursor": {"transport": "SSE", "serverUrl": "http://h", "auth": {"CLIENT_ID": "me"}, "disabled": true},
		"taken": {"command": "x"},
	},
}`

func TestServerFile(t *testing.T) {
	t.Setenv("SERVER_TEST_SET", "${userHome}")
	t.Setenv("FORGE_WASM_INPUT_API_KEY", "k")
	dir := t.TempDir()
	path := filepath.Join(dir, ".vscode", "mcp.json")
	must(t, os.Mkdir(filepath.Dir(path), 0o700))
	write(t, path, sampleServerFile)
	f, err := LoadServerFile(path)
	must(t, err)
	own := &Config{Servers: []gateway.Server{{Name: "taken"}}}
	c := own.With([]*ServerFile{f}).With([]*ServerFile{f, f})
	want := []gateway.Server{
		{Name: "taken"},
		{Name: "local", Transport: gateway.Stdio, Command: "node", Dir: filepath.Join(dir, "sub"), Timeout: time.Minute,
			Args: []string{filepath.Join(dir, "a"), "${userHome}", "d", "eu", "${1} // ,]"}},
		{Name: "claude", URLs: []string{"http://h"}, Timeout: 90 * time.Second,
			Auth: credential.Spec{Headers: map[string]string{"X-Key": "k"}, OAuth: &credential.OAuth{ClientID: "me", CallbackPort: 8080}}},
		{Name: "cursor", Transport: gateway.SSE, URLs: []string{"http://h"}, Auth: credential.Spec{OAuth: &credential.OAuth{ClientID: "me"}}, Disabled: true},
	}
	if diff := cmp.Diff([]any{want, []string{path, filepath.Join(dir, "keys.env")}}, []any{c.Servers, c.Policy.Hidden}); diff != "" {
		t.Error(diff)
	}
	problems := []string{"mcp.json:8: servers.asks.envFile", "without a sandbox", `an earlier server is named "taken"`}
	for i, p := range c.Problems {
		if len(c.Problems) != len(problems) || !strings.Contains(p.Message, problems[i]) {
			t.Errorf("problem %d is %q", i, p.Message)
		}
	}
	if len(c.Problems) == 0 || c.Digest == own.Digest || c.With(nil).Digest != own.Digest {
		t.Error("the file made no difference, or a lasting one")
	}
}

func TestTheWorkspaceOfAPersonalFileIsNotTheHome(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	here, err := os.Getwd()
	must(t, err)
	if got, err := workspaceOf(filepath.Join(home, ".cursor", "mcp.json")).expand("${workspaceFolder} ${userHome}"); got != here+" "+home || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBrokenServerFiles(t *testing.T) {
	for text, want := range map[string]string{
		"/*\n*/{\n\"a\" 1}": "f:3: not valid JSON", `{"server": {}}`: `neither "servers" nor`, `{"servers": []}`: "is a list", `{} /*`: "not valid JSON",
	} {
		if _, err := parseServerFile("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestEnvFile(t *testing.T) {
	got, err := parseEnv([]byte("\ufeff# keys\r\nexport A = pa$$#1 # note\r\n\r\nB=\"x\\ny # z\"\nC='a\\n\nb'\nD=\nE= # none\nF=a=b"))
	must(t, err)
	if diff := cmp.Diff(map[string]string{"A": "pa$$#1", "B": "x\ny # z", "C": "a\\n\nb", "D": "", "E": "", "F": "a=b"}, got); diff != "" {
		t.Error(diff)
	}
	if _, err := parseEnv([]byte("A=1\nB=\"s3cret\n")); err == nil || !strings.HasPrefix(err.Error(), "line 2 is not") {
		t.Errorf("got %v", err)
	}
}

func TestCommentsAndQuotesChangeNoValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOf(rapid.SampledFrom([]rune("/*\\\",]}#$ a\n"))).Draw(t, "text")
		filler := rapid.SampledFrom([]string{"", "/**/", "// \",\n", "/* //\n\" */"}).Draw(t, "filler")
		quoted, _ := json.Marshal(text)
		root, err := parseJSONC("f", []byte(strings.Join([]string{"", "[", string(quoted), ",", "]", ""}, filler)))
		if err != nil || len(root.Content) != 1 || root.Content[0].Value != text {
			t.Fatalf("got %v, %v", root, err)
		}
		if env, err := parseEnv([]byte("A='" + text + "'\nB=" + string(quoted))); err != nil || env["A"] != text || env["B"] != text {
			t.Fatalf("got %q, %v", env, err)
		}
	})
}

func FuzzServerFile(f *testing.F) {
	f.Add([]byte(sampleServerFile))
	f.Fuzz(func(t *testing.T, data []byte) {
		if json.Valid(data) && PlainJSON(string(data)) != string(data) {
			t.Error("plain JSON was changed")
		}
		_, _ = parseEnv(data)
		_, _ = parseServerFile("f", data)
	})
}
