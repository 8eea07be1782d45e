package runtime_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/runtime"
)

func TestMissingEngineIsAProblemOfItsModuleAlone(t *testing.T) {
	const how = "-tags wasmtime"
	dir := t.TempDir()
	write(t, filepath.Join(dir, "m.wasm"), says("heavy"))
	write(t, filepath.Join(dir, "other.wasm"), says("light"))
	rt := open(t, runtime.Options{ToolDirs: []string{dir}, Policy: only(runtime.ModulePolicy{Engine: "wasmtime"})})
	if !hasProblem(rt, "m", how) || names(rt) != "other__say" {
		t.Errorf("the tools are %q, and the problems %v", names(rt), rt.Problems())
	}
	if _, err := rt.Inspect(t.Context(), filepath.Join(dir, "m.wasm")); err == nil || !strings.Contains(err.Error(), how) {
		t.Errorf("inspecting it gave %v", err)
	}
	must(t, rt.Reconfigure([]string{dir}, only(runtime.ModulePolicy{Engine: "wazero"})))
	wantText(t, rt, "m__say", "{}", "heavy")
}

type homeMade struct{}

func (homeMade) Name() string { return "wasmtime" }

func TestUnknownEnginesAreRefused(t *testing.T) {
	for want, o := range map[string]runtime.Options{
		"choose wazero or wasmtime": {Policy: only(runtime.ModulePolicy{Engine: "v8"})},
		"not one of ours":           {Engines: []runtime.Engine{homeMade{}}},
	} {
		if _, err := runtime.New(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
