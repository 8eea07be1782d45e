package foreign

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

// RunTool is the one tool of a command.
const RunTool = "run"

// Run is its input.
type Run struct {
	Args  []string `json:"args"`
	Stdin string   `json:"stdin"`
}

// Ran is its result.
type Ran struct {
	Stdout   string `json:"stdout"`
	Stderr   string `json:"stderr"`
	ExitCode uint32 `json:"exit_code"`
	// StdoutBytes is set if Stdout, being text, could not hold all that was written.
	StdoutBytes []byte `json:"stdout_base64,omitempty"`
}

const runTool = `{"name":"run",
"description":"Run this program, as from a command line, and return what it prints. If you do not know how it is used, try {\"args\": [\"--help\"]}.",
"inputSchema":{"type":"object","additionalProperties":false,"properties":{
	"args":{"type":"array","items":{"type":"string"},"maxItems":4096,"description":"The arguments, without the program's name. There is no shell."},
	"stdin":{"type":"string","description":"Standard input"}}},
"outputSchema":{"type":"object","required":["stdout","stderr","exit_code"],"properties":{
	"stdout":{"type":"string"},"stderr":{"type":"string"},"exit_code":{"type":"integer"},
	"stdout_base64":{"type":"string","description":"Standard output, if it is not UTF-8"}}}}`

// command runs _start from a snapshot taken before it.
type command struct{ in Instance }

func (command) Stateful() bool { return false }
func (command) Reset()         {}

func (c command) Handle(op string, body []byte) (abi.Status, []byte, error) {
	if op == abi.OpDescribe {
		m := newManifest()
		m.Tools = []json.RawMessage{json.RawMessage(runTool)}
		return reply(abi.StatusOK, m)
	}
	var run Run
	if op != abi.OpTool+RunTool || json.Unmarshal(body, &run) != nil {
		return fail("unknown op " + op)
	}
	if slices.ContainsFunc(run.Args, func(arg string) bool { return strings.Contains(arg, "\x00") }) {
		return fail("An argument cannot hold a NUL character.")
	}

	s, written := c.in.System(), 0
	stdout, stderr := &capture{in: c.in, total: &written}, &capture{in: c.in, total: &written}
	args, out, errs := s.Args, s.Stdout, s.Stderr
	s.Args, s.Stdin, s.Stdout, s.Stderr = slices.Concat(args, run.Args), strings.NewReader(run.Stdin), stdout, stderr
	defer func() { s.Args, s.Stdin, s.Stdout, s.Stderr = args, nil, out, errs }()

	_, err := c.in.Invoke("_start")
	exit, exited := errors.AsType[wasi.Exit](err)
	if err != nil && !exited {
		_, _ = errs.Write(stderr.buf.Bytes()) // it may say why
		return 0, nil, err
	}
	ran := Ran{Stdout: stdout.buf.String(), Stderr: stderr.buf.String(), ExitCode: uint32(exit)}
	if !utf8.ValidString(ran.Stdout) {
		ran.StdoutBytes = stdout.buf.Bytes()
	}
	return abi.StatusOK, readableJSON(ran), nil
}

// capture is one of a command's two streams, which share the output limit.
type capture struct {
	in    Instance
	total *int
	buf   bytes.Buffer
}

func (c *capture) Write(p []byte) (int, error) {
	*c.total += len(p)
	c.in.Overflow(*c.total)
	return c.buf.Write(p)
}

// Program is the body of [OpProgram], which an interpreter answers with a [Ran].
type Program struct {
	Run
	// Code is the program's text. If it is empty, Path names its file in the guest.
	Code string `json:"code,omitempty"`
	Path string `json:"path,omitempty"`
	// Op and Body, if set, are an operation of the ABI, such as describe or
	// tool/NAME. The program then only declares tools, and the interpreter runs it
	// and answers that operation, as a guest would, in place of a [Ran].
	Op   string          `json:"op,omitempty"`
	Body json.RawMessage `json:"body,omitempty"`
}

// OpProgram runs a program in an interpreter.
const OpProgram = "program"
