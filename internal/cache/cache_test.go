package cache

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"
)

func open(t *testing.T, dir string) *Cache {
	t.Helper()
	c, err := Open(dir)
	must(t, err)
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestDamagedEntryIsMissing(t *testing.T) {
	c := open(t, t.TempDir())
	must(t, os.RemoveAll(c.dir))
	must(t, c.Put("key", []byte("value")))
	if got, ok := c.Get("key"); !ok || string(got) != "value" {
		t.Fatalf("got %q, %v", got, ok)
	}
	whole, _ := os.ReadFile(c.path("key"))
	for _, damaged := range [][]byte{nil, whole[:3], whole[:len(whole)-1], bytes.ToUpper(whole)} {
		must(t, os.WriteFile(c.path("key"), damaged, 0o600))
		if got, ok := c.Get("key"); ok {
			t.Errorf("%q was read as %q", damaged, got)
		}
	}
}

func TestEntryInAnothersPlaceIsMissing(t *testing.T) {
	c := open(t, t.TempDir())
	must(t, c.Put("a", []byte("of a")))
	must(t, os.Rename(c.path("a"), c.path("b")))
	if got, ok := c.Get("b"); ok {
		t.Errorf("got %q", got)
	}
}

func TestSharersNeverSeeHalfAnEntry(t *testing.T) {
	dir, value := t.TempDir(), bytes.Repeat([]byte("x"), 1<<16)
	var wg sync.WaitGroup
	for range 8 {
		c := open(t, dir)
		wg.Go(func() {
			for range 20 {
				err := errors.Join(c.Put("file", value), c.Folder("folder", func(dir string) error {
					got, err := os.ReadFile(filepath.Join(dir, "code"))
					if err != nil {
						return os.WriteFile(filepath.Join(dir, "code"), value, 0o600)
					}
					if !bytes.Equal(got, value) {
						t.Errorf("a folder entry has %d bytes", len(got))
					}
					return nil
				}))
				if got, _ := c.Get("file"); err != nil || !bytes.Equal(got, value) {
					t.Errorf("got %d bytes, %v", len(got), err)
				}
			}
		})
	}
	wg.Wait()
	if entries, _ := os.ReadDir(open(t, dir).dir); len(entries) != 2 {
		t.Errorf("the cache holds %v", entries)
	}
}

func TestPrune(t *testing.T) {
	c, now := open(t, t.TempDir()), time.Now()
	entries := []struct {
		key  string
		age  time.Duration
		kept bool
	}{
		{"new", 0, true}, {tempPrefix + "writing", time.Minute, true}, {"touched", 40 * 24 * time.Hour, true},
		{"day", 24 * time.Hour, true}, {tempPrefix + "crashed", 25 * time.Hour, false},
		{"beyond-the-size", 48 * time.Hour, false}, {"old", 31 * 24 * time.Hour, false},
	}
	for _, e := range entries {
		must(t, c.Put(e.key, make([]byte, 96)))
		must(t, os.Chtimes(c.path(e.key), now, now.Add(-e.age)))
	}
	c.Touch("touched")
	c.prune(now, 1<<20)
	if _, ok := c.Get("old"); ok {
		t.Error("an old entry is kept while there is room")
	}
	c.prune(now, 450)
	for _, e := range entries {
		if _, ok := c.Get(e.key); ok != e.kept {
			t.Errorf("%s is kept: %v", e.key, ok)
		}
	}
}

func TestFolderThatOthersCanWriteIsRefused(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no mode bits")
	}
	dir := t.TempDir()
	must(t, os.Chmod(dir, 0o777))
	if _, err := Open(dir); err == nil {
		t.Error("it was opened")
	}
}
