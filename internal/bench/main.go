// Bench measures forge-wasm beside what it is compared with, in one run, and
// prints each ratio next to its target. Run it with make bench. Arguments select
// sections by name.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	goruntime "runtime"
	"runtime/pprof"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// bench is what the sections share.
type bench struct {
	binary, dir      string
	wordcount, probe []byte
	rt               *runtime.Runtime
}

var sections = []struct {
	name, title string
	run         func(*bench)
}{
	{"call", "One call with clean state", (*bench).call},
	{"grants", "Grants that a call does not use", (*bench).grants},
	{"plugins", "Plugins", (*bench).plugins},
	{"gridworld", "Actions in a gridworld", (*bench).gridworld},
	{"extism", "An Extism plugin, count_vowels.wasm", (*bench).extism},
	{"scripts", "A script in an interpreter", (*bench).scripts},
	{"cpu", "CPU-heavy work", (*bench).cpu},
	{"engines", "wasmtime beside wazero, each through Runtime.Call", (*bench).engines},
	{"stdio", "An MCP round trip on stdio", (*bench).stdio},
	{"proxy", "A call through the gateway, on stdio", (*bench).proxy},
	{"team", "Authentication, history and metrics, over HTTP with 8 clients", (*bench).team},
	{"parallel", "Two callers", (*bench).parallel},
	{"size", "Input size", (*bench).size},
	{"grow", "Calls that grow memory", (*bench).grow},
	{"start", "From starting the server to its first list of tools", (*bench).start},
	{"compile", "A module's first call", (*bench).compile},
	{"many", "A thousand modules under a memory budget", (*bench).many},
	{"skills", "Loading skills", (*bench).skills},
	{"toon", "Bytes of JSON, and of the text with TOON on", (*bench).toon},
	{"search", "Searching for tools", (*bench).search},
	{"replicas", "From an upload on one replica to a call on another", (*bench).replicas},
	{"memory", "Memory over a million calls", (*bench).memory},
}

var ctx = context.Background()

func main() {
	binary := flag.String("binary", "bin/forge-wasm", "the built command")
	profile := flag.String("cpuprofile", "", "write a CPU profile to this file")
	native := flag.Bool("native", false, "be the native MCP server")
	relaying := flag.Bool("relay", false, "only copy bytes to and from the command that follows")
	chart := flag.Bool("chart", false, "only draw docs/performance.svg from the page's first table")
	flag.Parse()
	if *chart {
		check(os.WriteFile("docs/performance.svg", drawChart(must(os.ReadFile("docs/performance.md"))), 0o644))
		return
	}
	if *relaying {
		relay(flag.Args())
		return
	}
	if *native {
		serveNative()
		return
	}

	b := &bench{
		binary: *binary, dir: must(os.MkdirTemp("", "forge-wasm-bench")),
		wordcount: must(wasmtest.Build("examples/wordcount")), probe: must(wasmtest.Build("internal/wasmtest/probe")),
	}
	defer func() { check(os.RemoveAll(b.dir)) }()
	b.rt = must(runtime.New(ctx, runtime.Options{CacheDir: filepath.Join(b.dir, "cache")}))
	defer func() { check(b.rt.Close()) }()
	check(b.rt.Load(ctx, "wordcount", b.wordcount))
	b.count(sentence)()

	if *profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}
	_, tracking := linear.Best()
	fmt.Printf("%s %s/%s, %d cores, page tracking: %v, wordcount.wasm: %.1f MB\n", goruntime.Version(),
		goruntime.GOOS, goruntime.GOARCH, goruntime.NumCPU(), tracking, float64(len(b.wordcount))/1e6)
	for _, s := range sections {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), s.name) {
			fmt.Printf("\n%s\n", s.title)
			goruntime.GC()
			s.run(b)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
