package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// It runs in both builds: make test-wasmtime has the one with the tag.
func TestEngineIsUsedOrExplained(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("FORGE_WASM_HOME", filepath.Join(dir, "home"))
	module, config := filepath.Join(dir, "heavy.wasm"), filepath.Join(dir, "forge.yaml")
	for path, data := range map[string][]byte{module: wasmtest.Echo("run"), config: []byte("tools: [.]\nmodules: {heavy: {engine: wasmtime}}\n")} {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const how = "-tags wasmtime"
	for _, c := range []struct {
		args          []string
		with, without string
	}{
		{[]string{"info"}, "Engines       wazero\n              wasmtime\n", "Engines       wazero\nHome"},
		{[]string{"inspect", module}, "Engine        wasmtime\n", how},
		{[]string{"list"}, "heavy__run", how},
		{[]string{"call", "heavy__run", `{"n":42}`}, "42", how},
	} {
		want := c.without
		if moreEngines() != nil {
			want = c.with
		}
		var out strings.Builder
		Run(append(c.args, "--config", config), nil, &out, &out)
		if got := out.String(); !strings.Contains(got, want) || moreEngines() != nil && strings.Contains(got, how) {
			t.Errorf("%v printed:\n%s\nwant %q", c.args, got, want)
		}
	}
}
