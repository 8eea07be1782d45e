package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
)

const (
	// maxToolScript bounds a script in a tools folder, which is parsed on every call.
	maxToolScript = 1 << 20
	// maxDescribeTime is short, because clients wait for the first list of tools.
	maxDescribeTime = 10 * time.Second
)

// everything is what a program needs that declares nothing: whatever is granted.
func everything() abi.Needs {
	all := []string{"*"}
	return abi.Needs{Net: all, Dirs: []abi.Dir{{Guest: "*", Write: true}}, Env: all, Secrets: all, KV: true, Tools: all}
}

// interpreted returns l's interpreter as a guest, which answers [foreign.OpProgram].
func (rt *Runtime) interpreted(l *interpreter.Language) *guest {
	g := &guest{digest: l.Digest, language: l, read: func() ([]byte, error) { return l.Read(rt.interpreterDir) }}
	if g.Kind = foreign.QuickJS; l == interpreter.Python {
		g.Kind = foreign.Python
	}
	g.Manifest.Needs = everything()
	return g
}

// moduleDigest identifies the Wasm that runs, which for a script is its interpreter.
func (g *guest) moduleDigest() string {
	if g.language != nil {
		return g.language.Digest
	}
	return g.digest
}

// forcedKind is empty for a module, whose kind is told from its interface.
func (g *guest) forcedKind() foreign.Kind {
	if g.language != nil {
		return g.Kind
	}
	return ""
}

// wrap turns an operation into the program that answers it, if g is a script.
func (g *guest) wrap(op string, body []byte) (string, []byte) {
	if g.script == nil {
		return op, body
	}
	program := *g.script
	program.Op, program.Body = op, body
	body, _ = json.Marshal(program)
	return foreign.OpProgram, body
}

// withOwnMounts adds the folders that s has without a grant. They hide a granted
// one at the same path.
func (s *source) withOwnMounts(granted []hostfs.Mount, p *Policy) []hostfs.Mount {
	var packages []hostfs.Mount
	if s.guest.language == interpreter.Python && p.PythonPackages != "" {
		packages = []hostfs.Mount{{Host: p.PythonPackages, Guest: foreign.PythonPackages, Own: true}}
	}
	own := slices.Concat(s.mounts, packages)
	granted = slices.DeleteFunc(granted, func(g hostfs.Mount) bool {
		return slices.ContainsFunc(own, func(m hostfs.Mount) bool { return m.Guest == g.Guest })
	})
	return slices.Concat(s.mounts, granted, packages)
}

// recordKeyOf is where the cache keeps the record of a file with the given digest.
func recordKeyOf(file, digest string) string {
	if l := interpreter.For(file); l != nil {
		return recordKey(digestOf([]byte(digest + l.Digest + foreign.ScriptVersion)))
	}
	return recordKey(digest)
}

// describeContents is [Runtime.describe] for a file that may be a script.
func (rt *Runtime) describeContents(ctx context.Context, name, file string, data []byte) (g *guest, fresh bool, err error) {
	l := interpreter.For(file)
	switch {
	case l == nil:
		return rt.describe(ctx, name, data)
	case !folder.Marked(file, data):
		return nil, false, errors.New("it does not import forge, so it is not taken to declare tools")
	case len(data) > maxToolScript || !utf8.Valid(data):
		return nil, false, fmt.Errorf("a script must be UTF-8 text of at most %s", byteSize(maxToolScript))
	case !l.Installed(rt.interpreterDir):
		return nil, false, l.Missing()
	}
	g = rt.interpreted(l)
	g.digest, g.script, g.Manifest.Needs = digestOf(data), &foreign.Program{Code: string(data), Path: filepath.Base(file)}, abi.Needs{}
	key := recordKeyOf(file, g.digest)
	if known, ok := rt.cache.Get(key); ok && json.Unmarshal(known, &g.record) == nil && rt.cache.Touch(key) {
		return g, false, nil
	}
	manifest, err := rt.askScript(ctx, name, g)
	if err == nil {
		err = g.readManifest(ctx, *manifest)
	}
	if err != nil {
		return nil, false, err
	}
	// It starts anew for each call, so it has nothing to prepare and nothing that changes.
	g.Manifest.Prepare, g.Manifest.Dynamic = false, false
	if known, err := json.Marshal(g.record); err == nil {
		_ = rt.cache.Put(key, known)
	}
	return g, true, nil
}

// askScript runs a script for its manifest, with no grants and no config.
func (rt *Runtime) askScript(ctx context.Context, name string, g *guest) (*json.RawMessage, error) {
	p := *rt.currentPolicy()
	p.Limits = p.of(name).Limits
	p.Modules = map[string]ModulePolicy{name: {Engine: rt.engines.toDescribe(name, &p)}}
	p.Limits.Timeout = min(p.Limits.Timeout, maxDescribeTime)
	o := operation{binding: rt.bind(&source{name: name, guest: g}, &p, nil), name: g.script.Path, op: abi.OpDescribe}
	defer o.handOver(nil)
	manifest, err := runGuest(ctx, rt, o, &Request{}, decodeValue(o, nil, func(*json.RawMessage) error { return nil }))
	if err != nil {
		return nil, fmt.Errorf("it could not describe itself: %w", err)
	}
	return manifest, nil
}
