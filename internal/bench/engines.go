package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/internal/interpreter/install"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// engines runs the same calls through two runtimes that differ only in their engine.
func (b *bench) engines() {
	more := moreEngines()
	if more == nil {
		row("wasmtime needs cgo, Linux and -tags wasmtime", "not run")
		return
	}
	dir, names := filepath.Join(b.dir, "interpreters"), []string{"wazero", "wasmtime"}
	_, noNPM := exec.LookPath("npm")
	for _, l := range interpreter.All {
		if noNPM == nil && !l.Installed(dir) {
			check(install.FromNPM(ctx, l, dir))
		}
	}
	var runtimes []*runtime.Runtime
	for _, name := range names {
		on := runtime.ModulePolicy{Engine: name}
		rt := must(runtime.New(ctx, runtime.Options{InterpreterDir: dir, Engines: more, Policy: runtime.Policy{
			Modules: map[string]runtime.ModulePolicy{"probe": on, "wordcount": on, "code": on},
		}}))
		defer func() { check(rt.Close()) }()
		check(rt.Load(ctx, "probe", b.probe))
		check(rt.Load(ctx, "wordcount", b.wordcount))
		runtimes = append(runtimes, rt)
	}
	compiled := map[string]bool{}
	speedup := func(title, tool string, args any, want string) float64 {
		fmt.Printf("  %s\n", title)
		var subjects []subject
		for i, rt := range runtimes {
			run := func() {
				if got := must(rt.Call(ctx, tool, args)).Text(); !strings.Contains(got, want) {
					log.Panicf("%s on %s gave %.200s, want %s", tool, names[i], got, want)
				}
			}
			if start := time.Now(); !compiled[tool] {
				run()
				row("  "+names[i]+", the first call, which compiles", duration(float64(time.Since(start))))
			}
			subjects = append(subjects, subject{"  " + names[i], run})
		}
		compiled[tool] = true
		times := compare(subjects...)
		return times[0] / times[1]
	}
	report := func(times float64) { row("  wasmtime's speed against wazero's", fmt.Sprintf("%.2f×", times)) }

	work := json.RawMessage(`{"n":1500}`)
	want := strings.Trim(string(newWazero(b.probe, false).lasting()("tool/work", work)), `"`)
	atLeast("  wasmtime's speed against wazero's", speedup("SHA-256 and a sort", "probe__work", work, want), 2)
	big, words := countCase(textOf(1_000_000))
	report(speedup("Counting 1 MB", "wordcount__count", big, words))
	small, words := countCase(sentence)
	report(speedup("Counting a sentence", "wordcount__count", small, words))
	if noNPM != nil {
		row("the interpreters need npm", "not run")
		return
	}
	for _, c := range []struct{ tool, code string }{
		{"code__run_js", "console.log(6 * 7)"},
		{"code__run_js", "let n = 0; for (let i = 0; i < 1e6; i++) n += i; console.log(n % 2 + 42)"},
		{"code__run_python", "print(6 * 7)"},
		{"code__run_python", "print(sum(range(3_000_000)) % 2 + 42)"},
	} {
		report(speedup(c.code, c.tool, map[string]string{"code": c.code}, `"stdout":"42\n"`))
	}
}
