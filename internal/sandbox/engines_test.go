package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// These are the points on which engines could differ.

func TestTrapsReadAlike(t *testing.T) {
	e := newEngine(t, Options{})
	for code, want := range map[string]string{
		"unreachable":                  "unreachable",
		"131069 i32.load 0 drop":       "out of bounds memory access",
		"-1 i32.load 0 drop":           "out of bounds memory access",
		"-1 i32.load 30000000 drop":    "out of bounds memory access",
		"-1 i32.load 2000000000 drop":  "out of bounds memory access",
		"131071 0 2 memory.fill":       "out of bounds memory access",
		"1 0 x:6d drop":                "integer divide by zero",
		"-2147483648 -1 x:6d drop":     "integer overflow",
		"x:430000c07f x:a8 drop":       "invalid conversion to integer",
		"0 0 9 call_indirect 3 0 drop": "invalid table access",
	} {
		g := guest(code + " 0")
		g.Table = []int{}
		_, err := call(newModule(e, g.Bytes(), Spec{}), "run", "")
		if failure, ok := errors.AsType[*Failure](err); !ok || failure.Detail != want || !slices.Equal(failure.Trace, []string{"$4"}) {
			t.Errorf("%s: got %#v, want %q", code, err, want)
		}
	}
}

// Growth that a reset keeps for the next call must be out of that call's reach until it grows.
func TestUndoneGrowthIsOutOfBounds(t *testing.T) {
	eachReset(t, func(t *testing.T, o Options) {
		m := newModule(newEngine(t, o), guest("local.get 1 if 1 memory.grow drop end 131072 1 i32.store8 0 0").Bytes(), Spec{})
		mustCall(t, m, "run", "grow")
		_, err := call(m, "run", "")
		wantReason(t, err, Trap)
	})
}

func TestGuestCannotIgnoreTheBudget(t *testing.T) {
	e := newEngine(t, Options{Budget: 6 * wasmPage})
	for _, rest := range []string{"0", "loop br 0 end 0"} {
		_, err := call(newModule(e, guest("9 memory.grow drop "+rest).Bytes(), Spec{}), "run", "")
		wantReason(t, err, BudgetTooSmall)
	}
}

// Values on the operand stack take room that the rewriter does not count.
func TestFramesBeyondTheEstimateTrap(t *testing.T) {
	g := guest("call 4 0")
	g.Funcs = append(g.Funcs, wasmtest.Func{Type: ":", Code: "0" + spills(300) + " call 4" + strings.Repeat(" i32.add", 299) + " i32.store 0"})
	_, err := call(newModule(newEngine(t, Options{}), g.Bytes(), Spec{}), "run", "")
	if wantReason(t, err, Trap); err == nil || !strings.Contains(err.Error(), "stack overflow") {
		t.Errorf("got %v", err)
	}
}

func spills(n int) (code string) {
	for i := range n {
		code += fmt.Sprint(" 0 i32.load ", 4*i)
	}
	return code
}

func TestExternalReferencesRun(t *testing.T) {
	wasm := slices.Concat([]byte("\x00asm\x01\x00\x00\x00"),
		wasmtest.Section(1, []byte{1, 0x60, 2, 0x7f, 0x7f, 1, 0x7f}),
		wasmtest.Section(3, []byte{1, 0}),
		wasmtest.Section(4, []byte{1, 0x6f, 0, 1}), // a table of one externref
		wasmtest.Section(5, []byte{1, 0, 1}),       // a memory that is not exported
		wasmtest.Section(7, []byte("\x01\x0aforge_call\x00\x00")),
		wasmtest.Section(10, []byte{1, 13, 0, 0x41, 0, 0xd0, 0x6f, 0x26, 0, 0x41, 0, 0x25, 0, 0xd1, 0x0b}))
	reply, err := newModule(newEngine(t, Options{}), wasm, Spec{}).Call(t.Context(), &Call{Op: "run", Timeout: long})
	if err != nil || reply.Status != 1 {
		t.Errorf("ref.is_null gave %d, %v", reply.Status, err)
	}
}

// answers is a host that only answers requests.
type answers func(context.Context)

func (a answers) Request(ctx context.Context, _ string, _ []byte) (abi.Status, []byte) {
	a(ctx)
	return abi.StatusOK, nil
}
func (answers) Files() (none wasi.Access) { return none }
func (answers) Redact(b []byte) []byte    { return b }
func (answers) Log(abi.LogRecord)         {}

func TestFaultInTheHostEndsOnlyItsCall(t *testing.T) {
	m := newModule(newEngine(t, Options{}), guest("local.get 1 if 0 4 0 0 call 2 drop end 0").Bytes(), Spec{})
	var nowhere *int
	_, err := m.Call(t.Context(), &Call{Op: "run", Body: []byte("ask"), Timeout: long, Host: answers(func(context.Context) { *nowhere++ })})
	if wantReason(t, err, Trap); err == nil || !strings.Contains(err.Error(), "nil pointer") {
		t.Errorf("got %v", err)
	}
	mustCall(t, m, "run", "")
}

// Together the guests are far deeper than a thread's stack.
func TestNestedCallsEachHaveAWholeStack(t *testing.T) {
	g := guest("300000 call 4 0")
	g.Funcs = append(g.Funcs, wasmtest.Func{Type: "i:", Code: "local.get 0 if local.get 0 1 i32.sub call 4 else 0 4 0 0 call 2 drop end"})
	m, depth := newModule(newEngine(t, Options{}), g.Bytes(), Spec{}), 0
	var nest answers
	nest = func(ctx context.Context) {
		if depth++; depth == 8 {
			runtime.GC() // which parks the goroutine, with every guest suspended
		} else if _, err := m.Call(ctx, &Call{Op: "run", Timeout: long, Host: nest, Nested: true}); err != nil {
			t.Error(err)
		}
	}
	if nest(t.Context()); depth != 8 {
		t.Errorf("the calls nested %d deep", depth)
	}
}

func TestClosingFreesMappings(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux lists them")
	}
	const rounds = 100
	mappings := func() int {
		for range rounds {
			e := newEngine(t, Options{})
			mustCall(t, newModule(e, wasmtest.Echo("run"), Spec{}), "run", "")
			e.Close()
		}
		if DefaultVM.Name() == "wazero" { // it leaves its code to the collector
			runtime.GC()
		}
		list, err := os.ReadFile("/proc/self/maps")
		if err != nil {
			t.Fatal(err)
		}
		return strings.Count(string(list), "\n")
	}
	if before, after := mappings(), mappings(); after-before >= rounds {
		t.Errorf("%d modules left %d mappings", rounds, after-before)
	}
}
