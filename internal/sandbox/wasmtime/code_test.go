//go:build wasmtime

package wasmtime

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runCached runs a guest that returns n, and gives its entry in the cache.
func runCached(t *testing.T, dir string, n int) (store *cache.Cache, path string, entry []byte) {
	t.Helper()
	store, err := cache.Open(dir)
	must(t, err)
	e := sandbox.NewEngine(sandbox.Options{Cache: store, Budget: 1 << 30, Logger: slog.New(slog.DiscardHandler)})
	defer e.Close()
	read := func() ([]byte, error) { return wasmtest.Guest(wasmtest.Manifest("run"), fmt.Sprint(n)).Bytes(), nil }
	m := e.NewModule(sandbox.Spec{Read: read, VM: Engine{}, Memory: 1 << 20, Instances: 1})
	if reply, err := m.Call(t.Context(), &sandbox.Call{Op: "run", Timeout: time.Minute}); err != nil || int(reply.Status) != n {
		t.Fatalf("the guest that returns %d gave %d, %v", n, reply.Status, err)
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "*", "*"))
	if len(paths) != 1 {
		t.Fatalf("the cache has %q", paths)
	}
	entry, err = os.ReadFile(paths[0])
	must(t, err)
	return store, paths[0], entry
}

func TestDamagedCodeIsCompiledAgain(t *testing.T) {
	// This number is easy to find in the native code, on amd64.
	const n = 0x11223344
	dir := t.TempDir()
	store, path, whole := runCached(t, dir, n)
	_, _, other := runCached(t, t.TempDir(), 2)

	before, err := os.Stat(path)
	must(t, err)
	runCached(t, dir, n)
	if after, err := os.Stat(path); err != nil || !os.SameFile(before, after) {
		t.Fatalf("a whole entry was not used: %v", err)
	}

	key := filepath.Base(path)
	content, _ := store.Get(key)
	write := func(data []byte) func() error { return func() error { return os.WriteFile(path, data, 0o600) } }
	put := func(data []byte) func() error { return func() error { return store.Put(key, data) } }
	for name, damage := range map[string]func() error{
		"empty":            write(nil),
		"cut short":        write(whole[:len(whole)/2]),
		"other code":       write(bytes.ReplaceAll(whole, []byte{0x44, 0x33, 0x22, 0x11}, []byte{0x45, 0x33, 0x22, 0x11})),
		"another module's": write(other),
		// These have a checksum that holds.
		"nothing":            put(nil),
		"only its digest":    put(content[len(content)-32:]),
		"another wasmtime's": put(append([]byte("what it cannot read"), content[len(content)-32:]...)),
	} {
		t.Run(name, func(t *testing.T) {
			must(t, damage())
			if _, _, now := runCached(t, dir, n); !bytes.Equal(now, whole) {
				t.Error("the entry was not made again")
			}
		})
	}
}
