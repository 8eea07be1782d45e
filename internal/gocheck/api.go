package main

import (
	"errors"
	"fmt"
	"go/types"
	"maps"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// api has a line for each thing that a user's code can depend on. They are cut so that
// a compatible change only adds lines.
type api struct {
	module string
	lines  map[string]bool
	seen   map[*types.TypeName]bool
}

// publicAPI joins what the default build has, what the second engine adds, and what a guest sees.
// What a guest lacks is marked, or the default build would hide the loss of it.
func (l *loader) publicAPI() ([]string, error) {
	const guests = "CGO_ENABLED=0 GOOS=wasip1 GOARCH=wasm"
	lines := map[string]bool{}
	for _, build := range []struct{ env, tags, pattern string }{
		{"CGO_ENABLED=0", "", "./..."},
		{"CGO_ENABLED=1", "wasmtime", "./runtime/..."},
		{guests, "", "./abi/..."},
	} {
		loaded, err := l.load(strings.Fields(build.env), build.tags, build.pattern)
		if err != nil {
			return nil, err
		}
		seen := map[string]bool{}
		describe(loaded, seen)
		for _, line := range slices.Collect(maps.Keys(lines)) {
			if build.env == guests && !seen[line] && (strings.HasPrefix(line, "abi.") || strings.HasPrefix(line, "abi/")) {
				delete(lines, line)
				lines[line+", but not in a guest"] = true
			}
		}
		maps.Copy(lines, seen)
	}
	return slices.Sorted(maps.Keys(lines)), nil
}

func describe(loaded []*packages.Package, lines map[string]bool) {
	a := api{lines: lines, seen: map[*types.TypeName]bool{}}
	for _, p := range loaded {
		a.module = p.Module.Path
		path := strings.TrimPrefix(p.PkgPath, a.module) + "/"
		if p.Name == "main" || strings.Contains(path, "/internal/") || strings.HasPrefix(path, "/examples/") {
			continue
		}
		for _, name := range p.Types.Scope().Names() {
			if o := p.Types.Scope().Lookup(name); o.Exported() {
				a.object(o)
			}
		}
	}
}

func (a *api) qualify(p *types.Package) string { return strings.TrimPrefix(p.Path(), a.module+"/") }

func (a *api) add(o types.Object, format string, args ...any) {
	a.lines[a.qualify(o.Pkg())+"."+o.Name()+fmt.Sprintf(format, args...)] = true
}

func (a *api) object(o types.Object) {
	switch o := o.(type) {
	case *types.Const:
		a.add(o, " const %s = %s", a.text(o.Type()), o.Val().ExactString())
	case *types.Var:
		a.add(o, " var %s", a.text(o.Type()))
	case *types.Func:
		a.add(o, " %s", a.text(o.Type()))
	case *types.TypeName:
		if o.IsAlias() {
			a.add(o, " = %s", a.text(o.Type()))
		} else {
			a.named(o.Type().(*types.Named))
		}
	}
}

// named also describes a private type of ours that the API leads to.
func (a *api) named(t *types.Named) {
	o := t.Obj()
	if o.Pkg() == nil || !strings.HasPrefix(o.Pkg().Path()+"/", a.module+"/") || a.seen[o] {
		return
	}
	a.seen[o] = true
	switch u := t.Underlying().(type) {
	case *types.Struct:
		a.add(o, " type%s struct", a.parameters(t.TypeParams()))
		if types.Comparable(t) {
			a.add(o, " is comparable")
		}
		a.fields(t, u, map[*types.Struct]bool{})
	case *types.Interface:
		// One line, since a new method breaks those who implement it.
		var methods []string
		for m := range u.Methods() {
			methods = append(methods, m.Name()+strings.TrimPrefix(a.text(m.Type()), "func"))
		}
		if !u.IsMethodSet() {
			methods = append(methods, types.TypeString(u, a.qualify))
		}
		a.add(o, " type%s interface{%s}", a.parameters(t.TypeParams()), strings.Join(methods, "; "))
	default:
		a.add(o, " type%s %s", a.parameters(t.TypeParams()), a.text(u))
	}
	onValues := types.NewMethodSet(t)
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if name := m.Obj().Name(); m.Obj().Exported() {
			a.add(o, ".%s %s", name, a.text(m.Type()))
			if onValues.Lookup(nil, name) != nil {
				a.add(o, ".%s takes a value", name)
			}
		}
	}
}

// fields includes those that a private embedded struct promotes.
func (a *api) fields(t *types.Named, s *types.Struct, seen map[*types.Struct]bool) {
	seen[s] = true
	for i := range s.NumFields() {
		f := s.Field(i)
		// Users' code and built guests depend on a field's name in JSON as much as in Go.
		if name, _, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("json"), ","); name != "" && f.Exported() {
			a.add(t.Obj(), ".%s is %q in JSON", f.Name(), name)
		}
		inner := f.Type()
		if p, ok := inner.(*types.Pointer); ok {
			inner = p.Elem()
		}
		switch embedded, _ := inner.Underlying().(*types.Struct); {
		case f.Exported() && f.Embedded():
			a.add(t.Obj(), ".%s embedded %s", f.Name(), a.text(f.Type()))
		case f.Exported():
			a.add(t.Obj(), ".%s field %s", f.Name(), a.text(f.Type()))
		case f.Embedded() && embedded != nil && !seen[embedded]:
			a.fields(t, embedded, seen)
		}
	}
}

// text writes a type without the names of parameters, which may change.
func (a *api) text(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		a.named(t.Origin())
		for arg := range t.TypeArgs().Types() {
			a.text(arg)
		}
	case *types.Pointer:
		return "*" + a.text(t.Elem())
	case *types.Slice:
		return "[]" + a.text(t.Elem())
	case *types.Map:
		return "map[" + a.text(t.Key()) + "]" + a.text(t.Elem())
	case *types.Signature:
		text := "func" + a.parameters(t.TypeParams()) + a.tuple(t.Params(), t.Variadic())
		if t.Results().Len() > 0 {
			text += " " + a.tuple(t.Results(), false)
		}
		return text
	case interface{ Elem() types.Type }:
		a.text(t.Elem())
	}
	return types.TypeString(types.Unalias(t), a.qualify)
}

func (a *api) tuple(t *types.Tuple, variadic bool) string {
	var all []string
	for v := range t.Variables() {
		all = append(all, a.text(v.Type()))
	}
	if variadic {
		all[len(all)-1] = "..." + strings.TrimPrefix(all[len(all)-1], "[]")
	}
	return "(" + strings.Join(all, ", ") + ")"
}

func (a *api) parameters(list *types.TypeParamList) string {
	var all []string
	for p := range list.TypeParams() {
		all = append(all, p.Obj().Name()+" "+a.text(p.Constraint()))
	}
	if all == nil {
		return ""
	}
	return "[" + strings.Join(all, ", ") + "]"
}

// compare fails on additions too, which nothing would protect until they are recorded.
func compare(recorded, now []string) error {
	only := func(these, others []string) string {
		return strings.Join(slices.DeleteFunc(slices.Clone(these), func(line string) bool { return slices.Contains(others, line) }), "\n\t")
	}
	var err error
	if lost := only(recorded, now); lost != "" {
		err = fmt.Errorf("the public API has lost or changed these, which breaks its users:\n\t%s\nRestore them, unless this is a new major version", lost)
	}
	if added := only(now, recorded); added != "" {
		err = errors.Join(err, fmt.Errorf("the public API has gained these:\n\t%s\nIf they are to be kept for good, record them with: make api", added))
	}
	return err
}
