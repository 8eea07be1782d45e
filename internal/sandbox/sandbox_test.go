package sandbox

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	goleak.VerifyTestMain(m)
}

// newEngine returns an engine that must have its whole budget back once closed.
func newEngine(t testing.TB, o Options) *Engine {
	t.Helper()
	o.Budget, o.Logger = cmp.Or(o.Budget, 1<<30), cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	e := NewEngine(o)
	t.Cleanup(func() {
		if e.Close(); e.used.Load() != 0 || len(e.programs) != 0 {
			t.Errorf("%d bytes and %d programs are still held after Close", e.used.Load(), len(e.programs))
		}
	})
	return e
}

// eachReset runs a test with each way of resetting memory.
func eachReset(t *testing.T, test func(*testing.T, Options)) {
	t.Run("copied", func(t *testing.T) { test(t, Options{NoTracking: true}) })
	if runtime.GOOS == "linux" {
		t.Run("tracked", func(t *testing.T) {
			if _, tracking := linear.Best(); !tracking {
				t.Fatal("page tracking does not work on this Linux machine")
			}
			test(t, Options{})
		})
	}
}

func newModule(e *Engine, wasm []byte, spec Spec) *Module {
	spec.Name, spec.Digest = "test", fmt.Sprintf("%x", sha256.Sum256(wasm))
	spec.Read = func() ([]byte, error) { return wasm, nil }
	spec.Memory, spec.Instances = cmp.Or(spec.Memory, 64<<20), cmp.Or(spec.Instances, 4)
	return e.NewModule(spec)
}

// goModule returns a Go guest, whose code comes from the shared cache.
func goModule(t *testing.T, o Options, pkg string) *Module {
	t.Helper()
	var err error
	if o.Cache, err = cache.Open(wasmtest.CacheDir(t)); err != nil {
		t.Fatal(err)
	}
	return newModule(newEngine(t, o), wasmtest.GoGuest(t, pkg), Spec{Prepare: true})
}

const probe = "internal/wasmtest/probe"

// guest returns a guest that runs code for every op but describe.
func guest(code string, imports ...wasmtest.Import) wasmtest.Module {
	return wasmtest.Guest(wasmtest.Manifest("run"), code, imports...)
}

func wasiImport(name string) wasmtest.Import {
	return wasmtest.Import{Module: wasi.Module, Name: name, Type: wasi.Funcs[name].Params + ":i"}
}

const (
	// long is a timeout that no test should reach; short is one that tests do.
	long  = time.Minute
	short = 20 * time.Millisecond
)

func callWithin(ctx context.Context, m *Module, timeout time.Duration, op, body string) (string, error) {
	reply, err := m.Call(ctx, &Call{Op: op, Body: []byte(body), Timeout: timeout, Output: 64 << 20})
	return string(reply.Body), err
}

func call(m *Module, op, body string) (string, error) {
	return callWithin(context.Background(), m, long, op, body)
}

func mustCall(t testing.TB, m *Module, op, body string) string {
	t.Helper()
	reply, err := call(m, op, body)
	if err != nil {
		t.Fatalf("%s: %v", op, err)
	}
	return reply
}

func wantReason(t testing.TB, err error, want Reason) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got %v, want: %v", err, want)
	}
}

func eventually(t testing.TB, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(long); !ok(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// occupy starts n calls that run until the returned function is called.
func occupy(t testing.TB, m *Module, n int, op, body string) (release func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	errs := make(chan error)
	for range n {
		go func() {
			_, err := callWithin(ctx, m, long, op, body)
			errs <- err
		}()
	}
	eventually(t, "the calls are running", func() bool { return len(m.slots) == n && m.idleCount() == 0 })
	return func() {
		cancel()
		for range n {
			wantReason(t, <-errs, Canceled)
		}
	}
}

func (m *Module) idleCount() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.idle)
}
