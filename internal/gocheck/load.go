package main

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/tools/go/packages"
)

// loader parses each file once, whatever the number of systems.
type loader struct {
	root   string
	files  *token.FileSet
	parsed sync.Map // *ast.File by path
}

func newLoader(root string) *loader { return &loader{root: root, files: token.NewFileSet()} }

// parse drops the bodies of other modules' functions, which are most of the work.
func (l *loader) parse(files *token.FileSet, path string, source []byte) (*ast.File, error) {
	if file, ok := l.parsed.Load(path); ok {
		return file.(*ast.File), nil
	}
	file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
	if err != nil {
		return file, err
	}
	// What cgo writes is in the build cache, with no extension, and may be ours.
	if rel, _ := filepath.Rel(l.root, path); !filepath.IsLocal(rel) && filepath.Ext(path) == ".go" {
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok {
				f.Body = nil
			}
		}
	}
	l.parsed.Store(path, file)
	return file, nil
}

func (l *loader) load(env []string, tags string, patterns ...string) ([]*packages.Package, error) {
	loaded, err := packages.Load(&packages.Config{
		Mode: packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps | packages.NeedTypes | packages.NeedSyntax | packages.NeedModule,
		Dir:  l.root, Env: append(os.Environ(), env...), BuildFlags: []string{"-tags=" + tags}, Fset: l.files, ParseFile: l.parse,
	}, patterns...)
	for p := range packages.Postorder(loaded) {
		for _, e := range p.Errors {
			// Without its bodies, another module has unused imports.
			if e.Kind != packages.TypeError || p.Module != nil && p.Module.Main {
				err = errors.Join(err, e)
			}
		}
	}
	return loaded, err
}

func (l *loader) platforms(targets []string) error {
	for _, target := range targets {
		system, arch, _ := strings.Cut(target, "/")
		if _, err := l.load([]string{"GOOS=" + system, "GOARCH=" + arch, "CGO_ENABLED=0"}, "", "./..."); err != nil {
			return fmt.Errorf("the code does not compile for %s:\n%w", target, err)
		}
	}
	return nil
}
