//go:build interop && linux

package disktest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

var damages = map[string]func(h *home, path string, data []byte){
	"truncated": func(h *home, path string, data []byte) { h.put(path, "", data[:len(data)/2]) },
	"emptied":   func(h *home, path string, _ []byte) { h.put(path, "", nil) },
	"flipped": func(h *home, path string, data []byte) {
		data[len(data)/2] ^= 1
		h.put(path, "", data)
	},
	"a folder": func(h *home, path string, data []byte) {
		h.must(os.Remove(path))
		h.put(path, "inside", data)
	},
}

// warm adds a module whose answer is a constant in its code, and returns the files
// that a call of it leaves in the cache.
func (h *home) warm() (files []string) {
	code := fmt.Sprintf("0 %d i32.store 0 0 4 call 1 0", binary.LittleEndian.Uint32([]byte("1234")))
	h.put(h.dir, "tools/plain.wasm", wasmtest.Guest(wasmtest.Manifest("say"), code).Bytes())
	h.ok(callPlain, "1234")
	h.must(filepath.WalkDir(filepath.Join(h.dir, "cache"), func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			files = append(files, path)
		}
		return err
	}))
	if len(files) < 4 {
		h.Fatalf("want a manifest, a module, its code and a seal in the cache, and got %v", files)
	}
	return files
}

const callPlain = "call --log-level warn plain__say"

func TestDamagedEntriesAreMadeAgain(t *testing.T) {
	for name, damage := range damages {
		t.Run(name, func(t *testing.T) {
			h := newHome(t)
			for _, file := range h.warm() {
				data, err := os.ReadFile(file)
				h.must(err)
				damage(h, file, data)
				h.has(file, h.ok(callPlain, "1234"), "a cache entry was damaged", filepath.Join(h.dir, "cache"))
				if out := h.ok(callPlain); out != "1234" {
					h.Errorf("%s has not been made again: %s", file, out)
				}
			}
		})
	}
}

// One bit of the code is flipped, so that it would run and give another answer.
func TestDamagedCodeIsNotRun(t *testing.T) {
	underEach(t, func(h *home, x hindrance) {
		files := h.warm()
		changed := false
		for _, file := range files {
			data, err := os.ReadFile(file)
			h.must(err)
			if strings.Contains(file, "/code-") && bytes.Contains(data, []byte("1234")) {
				h.put(file, "", bytes.ReplaceAll(data, []byte("1234"), []byte("1235")))
				changed = true
			}
		}
		if !changed {
			h.Skip("on this processor the constant is not in the code as it is written")
		}
		lift := x.apply(h)
		if out := h.ok(callPlain, "damaged"); !strings.HasSuffix(out, "\n1234") {
			h.Errorf("got %s", out)
		}
		lift()
		h.ok(callPlain, "1234")
	})
}

func TestAFileInPlaceOfTheCache(t *testing.T) {
	h := newHome(t)
	h.warm()
	h.must(os.RemoveAll(filepath.Join(h.dir, "cache")))
	h.put(h.dir, "cache", nil)
	h.ok(callPlain, "1234", "running without a cache", filepath.Join(h.dir, "cache"), "not a directory", "Move that file away")
}
