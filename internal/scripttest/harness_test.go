//go:build interop

package scripttest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// binary is the built command. The tests share its home, with one install and one cache.
var binary, home string

func TestMain(m *testing.M) {
	scratch, err := os.MkdirTemp("", "scripttest")
	if err == nil {
		err = setUp(scratch)
	}
	code := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(scratch)
	os.Exit(code)
}

func setUp(scratch string) (err error) {
	if binary, err = servertest.Binary(); err != nil {
		return err
	}
	home = filepath.Join(scratch, "home")
	if err := os.Setenv("FORGE_WASM_HOME", home); err != nil {
		return err
	}
	for _, args := range [][]string{
		{binary, "interpreter", "install", "js"},
		{binary, "interpreter", "install", "python"},
	} {
		if out, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
			return fmt.Errorf("%q: %w\n%s", args, err, out)
		}
	}
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// folder makes one from names and contents in turn.
func folder(t *testing.T, files ...string) string {
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		write(t, filepath.Join(dir, files[i]), files[i+1])
	}
	return dir
}

func write(t *testing.T, path, text string) {
	must(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)))
}

// forge runs the command with the forge.yaml in dir, and returns all that it prints.
func forge(t *testing.T, dir string, args ...string) string {
	out, err := exec.CommandContext(t.Context(), binary, append(args, "--config", filepath.Join(dir, "forge.yaml"))...).CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		must(t, err)
	}
	return string(bytes.TrimSpace(out))
}

func runCode(t *testing.T, dir, language, code string) string {
	args, _ := json.Marshal(map[string]string{"code": code})
	return forge(t, dir, "call", "code__run_"+language, string(args))
}

// open embeds a runtime with the shared interpreters. A test binary and the command
// cannot use each other's compiled code, so it has the cache of the other tests.
func open(t *testing.T, o runtime.Options) *runtime.Runtime {
	if o.CacheDir = wasmtest.CacheDir(t); o.InterpreterDir == "" {
		o.InterpreterDir = filepath.Join(home, "interpreters")
	}
	rt, err := runtime.New(t.Context(), o)
	must(t, err)
	t.Cleanup(func() { must(t, rt.Close()) })
	return rt
}

func wantAll(t *testing.T, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(got, phrase) {
			t.Errorf("want %q in:\n%s", phrase, got)
		}
	}
}

func wantNone(t *testing.T, got string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(got, phrase) {
			t.Errorf("do not want %q in:\n%s", phrase, got)
		}
	}
}

// language has the same programs in each language.
type language struct {
	name, extension                             string
	chain, notGranted, loop, hog, random, state string
	// read takes a path, and tools a greeting.
	read, tools string
}

func eachLanguage(t *testing.T, test func(t *testing.T, l language)) {
	for _, l := range []language{javaScript, python} {
		t.Run(l.name, func(t *testing.T) { test(t, l) })
	}
}

var python = language{
	name: "python", extension: ".py",
	chain: `import forge
text = "abc"
for _ in range(10):
    text = forge.call("adder__add", text=text)["text"]
print(text)`,
	notGranted: `import forge; forge.call("time__now")`,
	loop:       "while True: pass",
	hog:        "all = []\nwhile True: all.append(bytearray(1 << 20))",
	random:     "import random; print(random.random())",
	state:      `import sys; print(hasattr(sys, "mark")); sys.mark = 1`,
	read:       "print(open(%q).read())",
	tools: `import forge
forge.needs(dirs=[{"guest": "/data"}])

@forge.tool
def add(text: str) -> dict[str, str]:
    """Add to a text."""
    print("for the log")
    return {"text": text + %q}

@forge.tool
def read(path: str) -> str:
    return open(path).read()
`,
}

var javaScript = language{
	name: "js", extension: ".js",
	chain: `let text = "abc";
for (let i = 0; i < 10; i++) ({ text } = await tools.adder__add({ text }));
console.log(text);`,
	notGranted: `await tools.time__now({})`,
	loop:       "for (;;) {}",
	hog:        "const all = []; for (;;) all.push(new Uint8Array(1 << 20));",
	random:     "console.log(Math.random())",
	state:      `console.log("mark" in globalThis); void (globalThis.mark = 1)`,
	read:       `import fs from "node:fs"; console.log(fs.readFileSync(%q, "utf8"))`,
	tools: `import { needs, tool } from "forge";
import fs from "node:fs";
needs({ dirs: [{ guest: "/data" }] });
tool({ name: "add", description: "Add to a text.", inputSchema: { type: "object", required: ["text"], properties: { text: { type: "string" } } } }, ({ text }) => {
  console.log("for the log");
  return { text: text + %q };
});
tool({ name: "read" }, ({ path }) => fs.readFileSync(path, "utf8"));
`,
}
