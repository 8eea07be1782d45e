package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"time"
)

const sentence = "the quick brown fox jumps over the lazy dog "

// countCase returns the arguments and the result of counting text.
func countCase(text string) (args json.RawMessage, want string) {
	return must(json.Marshal(map[string]string{"text": text})), fmt.Sprintf(`{"words":%d}`, len(strings.Fields(text)))
}

func expect(got []byte, want string) {
	if string(got) != want {
		log.Panicf("got %.200s, want %s", got, want)
	}
}

func (b *bench) count(text string) func() { return b.countIn("wordcount", text) }

func (b *bench) countIn(source, text string) func() {
	args, want := countCase(text)
	name := source + "__count"
	return func() { expect(must(b.rt.Call(ctx, name, args)).Structured, want) }
}

func textOf(size int) string { return strings.Repeat(sentence, size/len(sentence)+1)[:size] }

func (b *bench) call() {
	args, want := countCase(sentence)
	plain := newWazero(b.wordcount, true)
	subjects := []subject{
		{"forge-wasm, Runtime.Call", b.count(sentence)},
		{"wazero, a new instance with its deadline option", func() { expect(plain.callFresh("tool/count", args), want) }},
	}
	if call := newWasmtime(b.wordcount); call != nil {
		subjects = append(subjects, subject{"wasmtime-go, a new instance", func() { expect(call("tool/count", args), want) }})
	}
	times := compare(subjects...)
	atLeast("faster than wazero", times[1]/times[0], 150)
	if len(times) < 3 {
		row("wasmtime-go needs cgo and -tags wasmtime", "not run")
		return
	}
	atLeast("faster than wasmtime-go", times[2]/times[0], 15)
}

func (b *bench) cpu() {
	args, plain := json.RawMessage(`{"n":1500}`), newWazero(b.probe, false)
	want := string(plain.lasting()("tool/work", args))
	// On this work one instance can be half as fast again as its twin, so each round has its own.
	var ours, theirs []func()
	for i := range rounds {
		source, work := fmt.Sprint("work", i), plain.lasting()
		check(b.rt.Load(ctx, source, b.probe))
		defer b.rt.Remove(source)
		ours = append(ours, func() { expect([]byte(`"`+must(b.rt.Call(ctx, source+"__work", args)).Text()+`"`), want) })
		theirs = append(theirs, func() { expect(work("tool/work", args), want) })
	}
	times := compare(
		subject{"SHA-256 and a sort: forge-wasm, deadline on", inTurn(ours)},
		subject{"SHA-256 and a sort: wazero, no deadline", inTurn(theirs)})
	atMost("time against wazero", times[0]/times[1], 1.15)

	text := textOf(1_000_000)
	big, words := countCase(text)
	count := newWazero(b.wordcount, false).lasting()
	times = compare(
		subject{"Counting 1 MB: forge-wasm, deadline on", b.count(text)},
		subject{"Counting 1 MB: wazero, no deadline, no reset", func() { expect(count("tool/count", big), words) }})
	atMost("time against wazero", times[0]/times[1], 1.15)
}

func (b *bench) parallel() {
	count := b.count(sentence)
	rate := func(callers int) float64 {
		const each = 5000
		var wg sync.WaitGroup
		start := time.Now()
		for range callers {
			wg.Go(func() {
				for range each {
					count()
				}
			})
		}
		wg.Wait()
		return float64(callers*each) / time.Since(start).Seconds()
	}
	var one, two []float64
	for range rounds {
		one, two = append(one, rate(1)), append(two, rate(2))
	}
	row("one caller", fmt.Sprintf("%.0f/s", median(one)))
	row("two callers", fmt.Sprintf("%.0f/s", median(two)))
	atLeast("throughput against one", median(two)/median(one), 1.7)
}

// size gives each size a module of its own, so that the small calls are not
// charged for the pages that the large ones leave.
func (b *bench) size() {
	var subjects []subject
	for _, kb := range []int{1, 100, 1000} {
		source := fmt.Sprint("size", kb)
		check(b.rt.Load(ctx, source, b.wordcount))
		defer b.rt.Remove(source)
		subjects = append(subjects, subject{fmt.Sprint(kb, " KB"), b.countIn(source, textOf(kb*1000))})
	}
	times := compare(subjects...)
	atMost("100 times the size, from 1 KB", times[1]/times[0], 100)
	atMost("10 times the size, from 100 KB", times[2]/times[1], 10)
}

func (b *bench) memory() {
	count, done := b.count(sentence), 0
	var sizes []float64
	for _, calls := range []int{100_000, 500_000, 1_000_000} {
		for ; done < calls; done++ {
			count()
		}
		debug.FreeOSMemory()
		mb, ok := residentMB(os.Getpid(), "VmRSS")
		if !ok {
			row("resident memory is read on Linux only", "not run")
			return
		}
		sizes = append(sizes, mb)
		row(fmt.Sprintf("resident after %d calls", calls), fmt.Sprintf("%.1f MB", mb))
	}
	atMost("the last against the first", sizes[2]/sizes[0], 1.05)
}

// grow has sizes on both sides of what an instance keeps of its growth between calls.
func (b *bench) grow() {
	var subjects []subject
	for _, mib := range []int{1, 16, 64} {
		source, args := fmt.Sprint("grow", mib), json.RawMessage(fmt.Sprintf(`{"n":%d}`, mib))
		check(b.rt.Load(ctx, source, b.probe))
		defer b.rt.Remove(source)
		subjects = append(subjects, subject{fmt.Sprintf("filling %d MiB", mib), func() {
			expect([]byte(must(b.rt.Call(ctx, source+"__alloc", args)).Text()), fmt.Sprint(mib))
		}})
	}
	times := compare(subjects...)
	row("each MiB of 16, against 1", fmt.Sprintf("%.2f×", times[1]/16/times[0]))
	row("each MiB of 64, against 1", fmt.Sprintf("%.2f×", times[2]/64/times[0]))
}
