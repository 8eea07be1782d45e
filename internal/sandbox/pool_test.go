package sandbox

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// counter counts its calls, or spins if it has a body.
var counter = func() []byte {
	g := guest("local.get 1 if loop br 0 end end global.get 0 1 i32.add global.set 0 0 global.get 0 i32.store 0 0 1 call 1 0")
	g.Globals = "i"
	return g.Bytes()
}()

func TestParallelCallsDoNotCross(t *testing.T) {
	eachReset(t, func(t *testing.T, o Options) {
		m := newModule(newEngine(t, o), wasmtest.Echo("run"), Spec{Instances: 3})
		var wg sync.WaitGroup
		for caller := range 16 {
			wg.Go(func() {
				for i := range 300 {
					want := fmt.Sprint(caller, " ", i)
					if got, err := call(m, "run", want); got != want {
						t.Errorf("sent %q and got %q, %v", want, got, err)
					}
				}
			})
		}
		if wg.Wait(); m.idleCount() > 3 {
			t.Errorf("the pool grew to %d", m.idleCount())
		}
	})
}

func TestFullPoolQueuesAndThenIsBusy(t *testing.T) {
	e := newEngine(t, Options{})
	m := newModule(e, counter, Spec{Instances: 2})
	release := occupy(t, m, 2, "run", "spin")
	e.queueWait = short
	_, err := call(m, "run", "")
	wantReason(t, err, PoolFull)

	e.queueWait = long
	released := make(chan struct{})
	time.AfterFunc(short, func() { release(); close(released) })
	mustCall(t, m, "run", "")
	<-released
}

func TestBudget(t *testing.T) {
	const each = 2 * wasmPage // an instance, or a snapshot
	e := newEngine(t, Options{Budget: 3 * each})
	e.queueWait = short
	a, b := newModule(e, counter, Spec{}), newModule(e, wasmtest.Echo("run"), Spec{})
	for range 3 { // each makes room by releasing what the other has idle
		mustCall(t, a, "run", "")
		mustCall(t, b, "run", "")
	}
	release := occupy(t, a, 1, "run", "spin")
	eventually(t, "a has its instance", func() bool { return b.idleCount() == 0 && e.used.Load() == 3*each })
	_, err := call(b, "run", "")
	wantReason(t, err, BudgetSpent)
	release()

	_, err = call(newModule(e, guest("9 memory.grow -1 i32.eq if unreachable end 0").Bytes(), Spec{}), "run", "")
	wantReason(t, err, BudgetTooSmall)
	mustCall(t, b, "run", "")
}

// Together the calls need far more than the budget, and each takes it a page at a time.
func TestSomeCallsFinishWhenMemoryIsShort(t *testing.T) {
	e := newEngine(t, Options{Budget: 50 * wasmPage})
	e.queueWait = short
	g := guest(`24 i64.const 1000000 i64.store 0 30 local.set 3
		loop 1 memory.grow -1 i32.eq if unreachable end 0 100 1 200 call 3 drop local.get 3 1 i32.sub local.tee 3 br_if 0 end 0`, wasiImport("poll_oneoff"))
	m, errs, finished := newModule(e, g.Bytes(), Spec{}), make(chan error), 0
	for range 4 {
		go func() {
			_, err := call(m, "run", "")
			errs <- err
		}()
	}
	for range 4 {
		if err := <-errs; err == nil {
			finished++
		} else {
			wantReason(t, err, BudgetSpent)
		}
	}
	if finished == 0 {
		t.Error("every call failed")
	}
}

func TestIdleResourcesAreReleased(t *testing.T) {
	c, err := cache.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	e := newEngine(t, Options{Cache: c})
	m := newModule(e, counter, Spec{})
	mustCall(t, m, "run", "")
	for _, step := range []struct {
		after time.Duration
		held  int64
	}{{0, 4 * wasmPage}, {instanceIdle + time.Second, 2 * wasmPage}, {moduleIdle + time.Second, 0}} {
		if e.sweep(time.Now().Add(step.after)); e.used.Load() != step.held {
			t.Errorf("after %v, %d bytes are held; want %d", step.after, e.used.Load(), step.held)
		}
	}
	if len(e.programs) != 0 {
		t.Error("the code is still loaded")
	}
	if got := mustCall(t, m, "run", ""); got != "\x01" {
		t.Errorf("loaded again, it counts %q", got)
	}
}

func TestKeptStateLastsAndCallsTakeTurns(t *testing.T) {
	e := newEngine(t, Options{})
	m := newModule(e, counter, Spec{Keep: true, Instances: 8})
	var wg sync.WaitGroup
	for range 100 {
		wg.Go(func() {
			if _, err := call(m, "run", ""); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	e.sweep(time.Now().Add(24 * time.Hour))
	_, err := m.Call(t.Context(), &Call{Op: "run", Timeout: long})
	wantReason(t, err, OutputLimit)
	if got := mustCall(t, m, "run", ""); got[0] != 102 {
		t.Errorf("call 102 counted %d", got[0])
	}
	_, err = callWithin(t.Context(), m, short, "run", "spin")
	if failure, ok := errors.AsType[*Failure](err); !ok || !failure.StateLost || mustCall(t, m, "run", "") != "\x01" {
		t.Errorf("after %v, the loss is not reported or the count goes on", err)
	}
}

func TestCallInFlightOutlivesClose(t *testing.T) {
	e := newEngine(t, Options{})
	m := newModule(e, counter, Spec{})
	release := occupy(t, m, 1, "run", "spin")
	m.Close()
	_, err := call(m, "run", "")
	if wantReason(t, err, Closed); e.used.Load() == 0 {
		t.Error("the memory of a running call was freed")
	}
	release()
	if <-m.drained; e.used.Load() != 0 {
		t.Errorf("%d bytes are held after the last call", e.used.Load())
	}
}

func TestDamagedCodeInTheCacheIsCompiledAgain(t *testing.T) {
	dir := t.TempDir()
	for round := range 4 {
		c, err := cache.Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		if got := mustCall(t, newModule(newEngine(t, Options{Cache: c}), counter, Spec{}), "run", ""); got != "\x01" {
			t.Fatalf("round %d counted %q", round, got)
		}
		entry := map[string]string{"wazero": "*/code-*/wazero-*/*", "wasmtime": "*/wasmtime*"}[DefaultVM.Name()]
		files, _ := filepath.Glob(filepath.Join(dir, entry))
		if len(files) != 1 {
			t.Fatalf("round %d left %q in the cache", round, files)
		}
		// The function offsets come first, and wazero's own checksum omits them.
		data, _ := os.ReadFile(files[0])
		copy(data[20:], strings.Repeat("\x7f", 8))
		if DefaultVM.Name() == "wasmtime" { // it checks its header, and not the code on the next page
			data, _ = os.ReadFile(files[0])
			copy(data[4096:], strings.Repeat("\x7f", 256))
		}
		if err := os.WriteFile(files[0], data[:len(data)>>round], 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestCodeGivesWayToTheBudget(t *testing.T) {
	disk, err := cache.Open(filepath.Join(t.TempDir(), "cache"))
	if err != nil {
		t.Fatal(err)
	}
	e := newEngine(t, Options{Cache: disk})
	var modules []*Module
	call := func(i int) {
		if i == len(modules) {
			modules = append(modules, newModule(e, wasmtest.Echo(fmt.Sprintf("t%02d", i)), Spec{}))
		}
		mustCall(t, modules[i], "tool/t", "{}")
	}
	call(0)
	memory, code := e.used.Load(), e.code.Load()
	const room = keptPrograms + 3
	e.SetBudget(room * (memory + code))
	first := modules[0].image
	for i := range 5 * room {
		call(0)
		if call(i); e.used.Load()+e.code.Load() > e.budget.Load() || e.code.Load() != int64(len(e.programs))*code {
			t.Fatalf("after %d modules, memory takes %d bytes and %d programs %d", i, e.used.Load(), len(e.programs), e.code.Load())
		}
	}
	if len(e.programs) < room || modules[0].image != first {
		t.Errorf("%d programs are kept, or the module in constant use was unloaded", len(e.programs))
	}
	e.SetBudget(memory) // which has no room for any code
	if call(1); len(e.programs) != keptPrograms {
		t.Errorf("%d programs are kept", len(e.programs))
	}
}

func TestAProcessorGetsItsOwnInstanceBack(t *testing.T) {
	a, b, c := &instance{processor: "a"}, &instance{processor: "b"}, &instance{processor: "c"}
	m := &Module{idle: []*instance{a, b, c}}
	if m.takeIdle("a") != a || m.takeIdle("d") != c || c.processor != "d" || m.takeIdle("a") != b || m.takeIdle("a") != nil {
		t.Errorf("%d are left idle", len(m.idle))
	}
}
