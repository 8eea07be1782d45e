package foreign

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

// prelude is all that JavaScript has besides the language. It runs in the guest
// and a program can tamper with it, so no guard depends on it.
//
//go:embed quickjs/*.js
var prelude embed.FS

const (
	// jsStack is how much of the engine's 1 MiB stack a program may use. The rest
	// is for the engine's frames between two of its checks.
	jsStack = 896 << 10
	// jsFirstCollection keeps a short run from collecting garbage, which would
	// write to every page of the snapshot.
	jsFirstCollection = 4 << 20
	// The prelude takes the first of these globals, and leaves the second.
	jsHostGlobal, jsEntryGlobal = "__host", "__enter"
)

// quickJS runs programs in the quickjs-wasi build of QuickJS.
type quickJS struct {
	in Instance
	// entry is the prelude's one function, and scratch takes the lengths that the
	// engine reports. Both are zero until they are needed.
	entry, scratch uint32
	jsRun
}

// jsRun is the state of one run.
type jsRun struct {
	stdin          string
	stdout, stderr io.Writer
	rejections     rejections
	// answer is a dropped file's reply, and status goes with it.
	answer []byte
	status abi.Status
	exit   uint32
}

func (q *quickJS) Stateful() bool { return false }
func (q *quickJS) Reset()         { *q = quickJS{in: q.in} }

// Start initializes the engine and the prelude, which replaces the engine's
// generator of random numbers.
func (q *quickJS) Start() (err error) {
	defer catchUnwinding(&err)
	q.stdout, q.stderr = q.in.System().Stdout, q.in.System().Stderr
	if q.call("qjs_init") != 0 {
		return errors.New("the JavaScript engine failed to start")
	}
	q.call("qjs_set_max_stack_size", jsStack)
	q.call("qjs_set_module_loader", 1)
	host := q.box("qjs_new_object")
	for name := range jsHostFuncs {
		text := q.alloc([]byte(name))
		q.call("qjs_set_prop_string", host, text, q.box("qjs_new_host_function", text, uint32(len(name)), 0))
	}
	q.call("qjs_set_prop_string", q.box("qjs_get_global"), q.alloc([]byte(jsHostGlobal)), host)
	loaded := q.eval([]byte(`import "./main.js"`), []byte(preludeScheme), evalModule)
	if err := q.thrown(loaded); err != nil {
		return err
	}
	for int32(q.call("qjs_execute_pending_job")) > 0 {
		q.in.Check()
	}
	const fulfilled = 1
	if q.call("qjs_promise_state", loaded) != fulfilled {
		return q.asError(q.box("qjs_promise_result", loaded))
	}
	q.call("qjs_set_promise_rejection_handler", 1)
	q.call("qjs_run_gc")
	q.call("qjs_set_gc_threshold", jsFirstCollection)
	return nil
}

func (q *quickJS) Handle(op string, body []byte) (abi.Status, []byte, error) {
	if op == abi.OpDescribe {
		return reply(abi.StatusOK, newManifest())
	}
	var p Program
	if op != OpProgram || json.Unmarshal(body, &p) != nil {
		return fail("unknown op " + op)
	}
	if p.Op == "types" {
		return answerTypes(q.in)
	}
	if len(body) > maxJSValue {
		return fail(fmt.Sprintf("A program and its input may have %d MiB.", maxJSValue>>20))
	}

	s, written := q.in.System(), 0
	stdout, stderr := &capture{in: q.in, total: &written}, &capture{in: q.in, total: &written}
	q.jsRun = jsRun{stdin: p.Stdin, stdout: stdout, stderr: stderr, status: abi.StatusError}
	defer func() { q.jsRun = jsRun{} }()
	if p.Op != "" { // as with any guest, what a tool prints goes to the log
		q.stdout, q.stderr = s.Stdout, s.Stderr
	}
	err := q.run(&p)
	if exit, exited := errors.AsType[wasi.Exit](err); exited {
		q.exit, err = uint32(exit), nil
	}
	switch failed := q.exit != 0 || p.Op != "" && q.status != abi.StatusOK; {
	case err != nil:
		return 0, nil, err
	case failed && q.in.Starved():
		return 0, nil, errJSMemory
	case p.Op != "" && q.answer == nil:
		return fail(fmt.Sprintf("The script exited with status %d before it answered.", q.exit))
	case p.Op != "":
		return q.status, q.answer, nil
	}
	ran := Ran{Stdout: stdout.buf.String(), Stderr: stderr.buf.String(), ExitCode: q.exit}
	if !utf8.ValidString(ran.Stdout) {
		ran.StdoutBytes = stdout.buf.Bytes()
	}
	return abi.StatusOK, readableJSON(ran), nil
}

// run returns when the program has nothing left to wait for.
func (q *quickJS) run(p *Program) (err error) {
	defer catchUnwinding(&err)
	if q.entry == 0 {
		q.entry = q.box("qjs_get_prop_string", q.box("qjs_get_global"), q.alloc([]byte(jsEntryGlobal)))
	}
	s := q.in.System()
	head := struct {
		Path string   `json:"path"`
		Op   string   `json:"op"`
		Cwd  string   `json:"cwd"`
		Args []string `json:"args"`
		Env  []string `json:"env"`
	}{p.Path, p.Op, workingFolder(s), p.Args, s.Env}
	return q.thrown(q.enter([]byte("run"), readableJSON(head), []byte(p.Code), p.Body))
}

// workingFolder is the first that is granted.
func workingFolder(s *wasi.System) string {
	for _, m := range s.Mounts {
		if m.Host != "" {
			return m.Guest
		}
	}
	return "/"
}

// readableJSON encodes a value that cannot fail to, and leaves HTML as it is.
func readableJSON(v any) []byte {
	encoded, _ := jsonvalue.Marshal(v)
	return encoded
}
