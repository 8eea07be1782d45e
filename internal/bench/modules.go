package main

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// variant has a digest of its own, and the same code.
func variant(wasm []byte, i int) []byte {
	return slices.Concat(wasm, wasmtest.Section(0, wasmtest.U(0), wasmtest.U(i)))
}

func (b *bench) compile() {
	args, want := countCase(sentence)
	first := func(cache string) float64 {
		rt := must(runtime.New(ctx, runtime.Options{CacheDir: cache}))
		defer func() { check(rt.Close()) }()
		check(rt.Load(ctx, "wordcount", b.wordcount))
		start := time.Now()
		expect(must(rt.Call(ctx, "wordcount__count", args)).Structured, want)
		return float64(time.Since(start))
	}
	var cold, warm, plain []float64
	for range 3 {
		cache := filepath.Join(must(os.MkdirTemp(b.dir, "first")), "cache")
		cold, warm = append(cold, first(cache)), append(warm, first(cache))
		start := time.Now()
		expect(newWazero(b.wordcount, false).callFresh("tool/count", args), want)
		plain = append(plain, float64(time.Since(start)))
	}
	row("with an empty cache", duration(median(cold)))
	row("with its code in the cache", duration(median(warm)))
	row("wazero compiling the module as it is", duration(median(plain)))
	row("time against wazero", fmt.Sprintf("%.2f×", median(cold)/median(plain)))
}

// many calls each module once, so that all but a few must make room. One in ten is a Go guest.
func (b *bench) many() {
	const modules, budget = 1000, 64 << 20
	dir := must(os.MkdirTemp(b.dir, "many"))
	for i := range modules {
		wasm := wasmtest.Echo("count")
		if i%10 == 0 {
			wasm = b.wordcount
		}
		check(os.WriteFile(filepath.Join(dir, fmt.Sprintf("m%d.wasm", i)), variant(wasm, i), 0o600))
	}
	rt := must(runtime.New(ctx, runtime.Options{ToolDirs: []string{dir}, CacheDir: filepath.Join(b.dir, "cache"), Policy: runtime.Policy{MemoryBudget: budget}}))
	defer func() { check(rt.Close()) }()
	args, want := countCase(sentence)
	debug.FreeOSMemory()
	before, _ := residentMB(os.Getpid(), "VmRSS")
	var most float64
	var small, large []float64
	for i := range modules {
		start := time.Now()
		got := must(rt.Call(ctx, fmt.Sprintf("m%d__count", i), args)).Structured
		if took := float64(time.Since(start)); i%10 == 0 {
			expect(got, want)
			large = append(large, took)
		} else {
			expect(got, string(args))
			small = append(small, took)
		}
		now, _ := residentMB(os.Getpid(), "VmRSS")
		most = max(most, now-before)
	}
	row("the first call to each of 900 small modules", duration(median(small)))
	row("the first call to each of 100 Go guests, from the cache", duration(median(large)))
	row(fmt.Sprintf("the most that memory rose, with a budget of %d MiB", budget>>20), fmt.Sprintf("%.0f MB", most))
}
