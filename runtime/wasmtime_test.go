//go:build wasmtime

package runtime_test

import (
	"path/filepath"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/wasmtime"
)

// With the tag, every test of this package runs on wasmtime.
func init() { sandbox.DefaultVM = wasmtime.Engine().(vm.Engine) }

func TestPolicyMovesAModuleBetweenEngines(t *testing.T) {
	cache := t.TempDir()
	rt := open(t, runtime.Options{CacheDir: cache, Engines: []runtime.Engine{wasmtime.Engine()}})
	must(t, rt.Load(t.Context(), "m", says("hello")))
	for _, c := range []struct{ engine, entry string }{{"wazero", "code-*"}, {"wasmtime", "wasmtime*"}} {
		compiled := func() int {
			entries, _ := filepath.Glob(filepath.Join(cache, "*", c.entry))
			return len(entries)
		}
		before := compiled()
		must(t, rt.Reconfigure(nil, only(runtime.ModulePolicy{Engine: c.engine})))
		if wantText(t, rt, "m__say", "{}", "hello"); before != 0 || compiled() != 1 {
			t.Errorf("%s had compiled %d modules, and now has %d", c.engine, before, compiled())
		}
	}
}
