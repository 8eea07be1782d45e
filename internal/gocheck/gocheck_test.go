package main

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func moduleWith(t *testing.T, sources map[string]string) *loader {
	files, dir := fstest.MapFS{"go.mod": {Data: []byte("module example.com/m\ngo 1.26\n")}}, t.TempDir()
	for name, source := range sources {
		files[name] = &fstest.MapFile{Data: []byte(source)}
	}
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return newLoader(dir)
}

func TestWhatBreaksTheAPI(t *testing.T) {
	const same, gained, lost = "<nil>", "the public API has gained", "the public API has lost"
	cases := []struct{ before, after, want string }{
		{"func F(a int, g func(b int)) {}", "func F(c int, g func(d int)) {}; func f() {}", same},
		{"type T struct{ A int }", "type T struct{ A, b int }", same},
		{"type T struct{ A int }", "type T struct{ A, B int }; func (T) M() {}", gained},
		{"type T int; func (*T) M() {}", "type T int; func (T) M() {}", gained},
		{"type T int; func (T) M() {}", "type T int; func (*T) M() {}", lost},
		{"func F() {}", "func f() {}", lost},
		{"func F(...int) {}", "func F([]int) {}", lost},
		{"func F[T any](T) {}", "func F[T comparable](T) {}", lost},
		{"const C = 1", "const C = 2", lost},
		{"var V int", "var V int64", lost},
		{"type T struct{ A int `json:\"a\"` }", "type T struct{ A int `json:\"b\"` }", lost},
		{"type T struct{ A int }", "type T struct{ A int; b []int }", lost},
		{"type I interface{ A() }", "type I interface{ A(); B() }", lost},
		{"type T struct{ *e }; type e struct{ A int }", "type T struct{ *e }; type e struct{}", lost},
		{"type T = t; type t struct{ A int }", "type T = t; type t struct{ A string }", lost},
		{"func F() []*t { return nil }; type t struct{ A int }", "func F() []*t { return nil }; type t struct{}", lost},
	}
	var lines [2]map[string]bool
	for side := range lines {
		sources := map[string]string{"internal/p/p.go": "package p; func Hidden() {}"}
		for i, c := range cases {
			sources[fmt.Sprintf("p%d/p.go", i)] = "package p; " + []string{c.before, c.after}[side]
		}
		loaded, err := moduleWith(t, sources).load(nil, "", "./...")
		if err != nil {
			t.Fatal(err)
		}
		lines[side] = map[string]bool{}
		describe(loaded, lines[side])
	}
	of := func(side int, prefix string) []string {
		return slices.DeleteFunc(slices.Sorted(maps.Keys(lines[side])), func(line string) bool { return !strings.HasPrefix(line, prefix) })
	}
	for i, c := range cases {
		prefix := fmt.Sprintf("p%d.", i)
		if got := fmt.Sprint(compare(of(0, prefix), of(1, prefix))); !strings.HasPrefix(got, c.want) {
			t.Errorf("from %s to %s: %s", c.before, c.after, got)
		}
	}
	if hidden := of(0, "internal"); len(hidden) > 0 {
		t.Errorf("it has %v", hidden)
	}
}

func TestAnErrorOnOneSystemIsFound(t *testing.T) {
	l := moduleWith(t, map[string]string{"p.go": "package p; func F() { lock() }", "p_darwin.go": "package p; func lock() {}"})
	if err := l.platforms([]string{"darwin/arm64", "windows/arm64"}); err == nil || !strings.Contains(err.Error(), "for windows/arm64") || !strings.Contains(err.Error(), "undefined: lock") {
		t.Errorf("got %v", err)
	}
}

func TestWhatOnlyGuestsLoseIsFound(t *testing.T) {
	var lines [2][]string
	for side, name := range []string{"abi/f.go", "abi/f_" + runtime.GOOS + ".go"} {
		var err error
		l := moduleWith(t, map[string]string{"runtime/p.go": "package p", "abi/p.go": "package p", name: "package p; func F() {}"})
		if lines[side], err = l.publicAPI(); err != nil {
			t.Fatal(err)
		}
	}
	if err := compare(lines[0], lines[1]); err == nil || !strings.HasPrefix(err.Error(), "the public API has lost") {
		t.Errorf("got %v", err)
	}
}
