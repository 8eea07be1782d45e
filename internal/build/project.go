package build

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

type language struct {
	name string
	// marks are patterns for the files that give a project away.
	marks   []string
	compile func(ctx context.Context, p project, out string) error
}

// C is last, because projects in the other languages may have some.
var languages = []language{
	{"rust", []string{"Cargo.toml"}, compileRust},
	{"assemblyscript", []string{"asconfig.json"}, compileAssemblyScript},
	{"go", []string{"go.mod", "*.go"}, compileGo},
	{"c", []string{"compile_flags.txt", "*.c"}, compileC},
}

// Language returns the language of the project in dir, or says why there is none.
func Language(dir string) (string, error) {
	lang, err := detect(dir)
	return lang.name, err
}

func detect(dir string) (language, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return language{}, fmt.Errorf("cannot read the project's folder: %w", err)
	}
	for _, lang := range languages {
		for _, mark := range lang.marks {
			if slices.ContainsFunc(entries, func(e os.DirEntry) bool {
				match, _ := filepath.Match(mark, e.Name())
				return match && !e.IsDir()
			}) {
				return lang, nil
			}
		}
	}
	return language{}, fmt.Errorf("%s has no Cargo.toml, asconfig.json, .go or .c file. To start a project, run forge-wasm new", dir)
}

var notInName = lazy.Regexp(`[^a-z0-9_]+|__+`)

// Name returns the name for the module of the project in dir: the folder's, in a
// form that every package manager accepts and that is listed unchanged.
func Name(dir string) string {
	const most = 32 // leaves half of a listed name for the tool
	if abs, err := filepath.Abs(dir); err == nil {
		dir = abs
	}
	name := strings.Trim(notInName().ReplaceAllString(strings.ToLower(filepath.Base(dir)), "-"), "-_")
	if name == "" {
		return "tool"
	}
	return strings.TrimRight(name[:min(len(name), most)], "-_")
}

func realPath(dir string) (string, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(abs)
}
