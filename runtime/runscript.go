package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
)

// maxScriptArgs is as many as a command's tool takes.
const maxScriptArgs = 4096

// RunScript runs a script from clean state. An exit code other than zero is no
// error, and then Stderr ends with what the script was denied. Args and Stdin may
// take [MaxArguments] together. The error is always an [*Error].
func (rt *Runtime) RunScript(ctx context.Context, s Script) (*Output, error) {
	return perform(ctx, rt.View(Filter{}), func(ctx context.Context, _ *View, _ *catalog) (*Output, error) {
		name, policy := path.Base(s.Path), rt.currentPolicy()
		if policy.Modules[s.Policy].Disabled {
			return nil, errorf(ErrDenied, "%s is turned off. To turn it on, remove modules.%s.enabled from forge.yaml.", s.Policy, s.Policy)
		}
		o, err := rt.scriptOperation(ctx, s, policy)
		if failure, ok := errors.AsType[*Error](err); ok {
			return nil, failure
		} else if err != nil {
			return nil, errorf(ErrUnavailable, "%s cannot run: %v", name, err)
		}
		defer o.handOver(nil)

		// Each run has its own mounts, and so its own pool, which bounds nothing.
		counter, _ := rt.runningScripts.LoadOrStore(s.Policy, new(atomic.Int64))
		running := counter.(*atomic.Int64)
		defer running.Add(-1)
		if running.Add(1) > int64(o.limits.Instances) {
			return nil, errorf(ErrBusy, "%s is busy with other scripts. Try again shortly.", s.Policy)
		}
		return runGuest(ctx, rt, o, &Request{}, decodeValue(o, nil, func(*Output) error { return nil }))
	})
}

// scriptOperation binds s under the policy. The caller closes the binding.
func (rt *Runtime) scriptOperation(ctx context.Context, s Script, p *Policy) (o operation, err error) {
	o.name, o.op = path.Base(s.Path), foreign.OpProgram
	needs := everything()
	if s.Tools != nil {
		needs.Tools = s.Tools
	}
	own, err := Grants{Dirs: s.Dirs}.checked()
	program := foreign.Program{Run: foreign.Run{Args: s.Args, Stdin: s.Stdin}, Path: path.Clean(s.Path)}
	if err = errors.Join(err, checkNeeds(&needs)); err == nil {
		o.body, err = encodeArguments(program)
	}
	if len(s.Args) > maxScriptArgs {
		err = fmt.Errorf("there are %d, and the limit is %d", len(s.Args), maxScriptArgs)
	}
	if err != nil {
		return o, invalidArguments(o.name, err)
	}
	file, err := openScript(own.Dirs, program.Path)
	if err != nil {
		return o, errorf(ErrNotFound, "The script %.200s cannot be opened: %v.", s.Path, err)
	}
	defer func() { _ = file.Close() }()

	var g *guest
	switch l := interpreter.For(s.Path); {
	case l != nil && !l.Installed(rt.interpreterDir):
		return o, l.Missing()
	case l != nil:
		g = rt.interpreted(l)
	case strings.EqualFold(path.Ext(s.Path), ".wasm"):
		o.op = abi.OpTool + foreign.RunTool
		if g, err = rt.command(ctx, s.Policy, file); err != nil {
			return o, err
		}
		// C and Rust start in no folder, and look for relative paths under this name.
		own.Dirs = append(own.Dirs, Dir{Host: own.Dirs[0].Host, Guest: ".", Write: own.Dirs[0].Write})
	default:
		return o, errorf(ErrInvalidArguments, "%s cannot run: the sandbox runs Python, JavaScript and WASI commands, and has no shell.", o.name)
	}
	g.Manifest.Needs = needs
	src := &source{name: s.Policy, guest: g}
	for _, d := range own.Dirs {
		src.mounts = append(src.mounts, hostfs.Mount{Host: d.Host, Guest: d.Guest, Write: d.Write, Own: true})
	}
	o.binding = rt.bind(src, p, nil)
	return o, nil
}

// openScript opens a guest's path in the innermost of dirs that holds it.
func openScript(dirs []Dir, script string) (*os.File, error) {
	dirs = slices.SortedFunc(slices.Values(dirs), func(a, b Dir) int { return len(b.Guest) - len(a.Guest) })
	for _, d := range dirs {
		if inside, ok := strings.CutPrefix(script, strings.TrimSuffix(d.Guest, "/")+"/"); ok {
			file, err := folder.OpenIn(d.Host, inside)
			return file, disk.Cause(err) // it would name the host's path
		}
	}
	return nil, errors.New("it is not in one of its folders")
}

func (rt *Runtime) command(ctx context.Context, name string, file fs.File) (*guest, error) {
	wasm, _, err := folder.ReadFile(file)
	if err != nil {
		return nil, err
	}
	g, _, err := rt.describe(ctx, name, wasm)
	if err == nil && g.Kind != foreign.Command {
		err = errors.New("it is not a WASI command. Call its tools by their names")
	}
	return g, err
}

// explainExit adds the call's denials to the result of a program that failed. To
// the host that is a success, and the program knows only an errno.
func (c *guestCall) explainExit(result any) {
	if len(c.denials) == 0 {
		return
	}
	switch r := result.(type) {
	case *Output:
		for _, denial := range c.denials {
			if r.ExitCode != 0 && !strings.Contains(r.Stderr, denial) {
				r.Stderr += string(c.Redact([]byte(denial))) + "\n"
			}
		}
	case *Result:
		var ran foreign.Ran
		if (c.source.guest.Kind == foreign.Command || c.op == foreign.OpProgram) && json.Unmarshal(r.Structured, &ran) == nil && ran.ExitCode != 0 {
			if untold := slices.DeleteFunc(slices.Clone(c.denials), func(d string) bool { return strings.Contains(ran.Stderr, d) }); len(untold) > 0 {
				r.Content = append(r.Content, Content{Type: "text", Text: string(c.Redact([]byte(strings.Join(untold, "\n"))))})
			}
		}
	}
}
