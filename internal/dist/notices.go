package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// component is a module, or Go itself.
type component struct {
	root string
	// dirs are those of its linked packages.
	dirs []string
}

var (
	licenceName = regexp.MustCompile(`(?i)^(.*[-_.])?((un)?licen[cs]es?|copying)([-_.].*)?$`)
	noticeName  = regexp.MustCompile(`(?i)^(notices?|patents|copyright)([-_.].*)?$`)
)

// notices covers what the command links, and what the toolkits inside it do.
func (t target) notices() ([]byte, error) {
	digests, _ := filepath.Glob("toolkits/built/*.sha256") // the pattern is valid
	if len(digests) == 0 {
		return nil, errors.New("toolkits/built has no toolkits. Run this from the root of the checkout")
	}
	var toolkits []string
	for _, path := range digests {
		toolkits = append(toolkits, "./toolkits/"+strings.TrimSuffix(filepath.Base(path), ".sha256"))
	}
	linked := map[string]component{}
	if err := errors.Join(t.addLinked(linked, command), target{"wasip1", "wasm"}.addLinked(linked, toolkits...)); err != nil {
		return nil, err
	}
	return render(linked)
}

func (t target) addLinked(linked map[string]component, packages ...string) error {
	env, err := t.run("env", "GOROOT", "GOVERSION")
	if err != nil {
		return err
	}
	goRoot, goVersion, _ := strings.Cut(strings.TrimSpace(string(env)), "\n")
	out, err := t.run(append([]string{"list", "-deps", "-json=Dir,Module"}, packages...)...)
	if err != nil {
		return err
	}
	for dec := json.NewDecoder(bytes.NewReader(out)); dec.More(); {
		var p struct {
			Dir    string
			Module *struct {
				Path, Version, Dir string
				Main               bool
			}
		}
		if err := dec.Decode(&p); err != nil {
			return err
		}
		name, root := "Go "+goVersion, goRoot
		if m := p.Module; m != nil && m.Main {
			continue
		} else if m != nil {
			name, root = m.Path+" "+m.Version, m.Dir
		}
		linked[name] = component{root, append(linked[name].dirs, p.Dir)}
	}
	return nil
}

func render(linked map[string]component) ([]byte, error) {
	out := []byte("forge-wasm and its built-in toolkits contain the software below, each under its own terms.\n" +
		"None of it is changed. To get a module's source, run: go mod download -json PATH@VERSION\n")
	for _, name := range slices.Sorted(maps.Keys(linked)) {
		c := linked[name]
		files, err := c.legalFiles()
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(files, func(f string) bool { return licenceName.MatchString(f) && filepath.Dir(f) == "." }) {
			return nil, fmt.Errorf("%s has no licence file in %s, so it cannot be shipped. Use a version that has one, or do without it", name, c.root)
		}
		out = fmt.Appendf(out, "\n%s\n%s\n", strings.Repeat("=", 80), name)
		for _, f := range files {
			text, err := os.ReadFile(filepath.Join(c.root, f))
			if err != nil {
				return nil, err
			}
			out = fmt.Appendf(out, "\n--- %s ---\n\n%s\n", filepath.ToSlash(f), bytes.TrimRight(text, " \r\n"))
		}
	}
	return out, nil
}

// legalFiles looks from each linked package up to the root, since a module may hold
// code that is under another licence. The paths are relative to the root.
func (c component) legalFiles() (files []string, err error) {
	seen := map[string]bool{}
	for _, dir := range c.dirs {
		if dir, err = filepath.Rel(c.root, dir); err != nil {
			return nil, err
		}
		for ; !seen[dir]; dir = filepath.Dir(dir) {
			seen[dir] = true
			entries, err := os.ReadDir(filepath.Join(c.root, dir))
			if err != nil {
				return nil, err
			}
			for _, e := range entries {
				if name := e.Name(); !e.IsDir() && filepath.Ext(name) != ".go" && (licenceName.MatchString(name) || noticeName.MatchString(name)) {
					files = append(files, filepath.Join(dir, name))
				}
			}
		}
	}
	slices.Sort(files)
	return files, nil
}
