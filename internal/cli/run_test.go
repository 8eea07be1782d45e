//go:build unix

package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/toolkits"
)

// runner is a home with the tools m__echo and slow__spin, and a scripted model.
type runner struct {
	*testing.T
	home  string
	model *modeltest.Server
	// flags go to every run and conversations command, and token too.
	flags []string
	token string
}

func newRunner(t *testing.T, config string, turns ...modeltest.Turn) *runner {
	t.Parallel()
	r := &runner{T: t, home: t.TempDir(), model: modeltest.Serve(t, modeltest.OpenAIChat, turns...)}
	put(t, r.home, "tools/m.wasm", wasmtest.Echo("echo"))
	put(t, r.home, "tools/slow.wasm", wasmtest.Spin("spin"))
	config += "\nmodules:\n  slow: {limits: {timeout: 100s}}\n"
	for _, b := range toolkits.All() { // which take long to compile
		config += "  " + b.Name + ": {enabled: false}\n"
	}
	put(t, r.home, "forge.yaml", fmt.Appendf(nil, `%s
providers: {acme: {api: openai, base_url: "%s/v1", api_key: {from_env: MY_TOKEN}, models: {big: {price: {input: 1, output: 2}}}}}
`, config, r.model.URL))
	return r
}

const withModel = "model: acme/big\n"

func callOf(tool string) modeltest.Turn {
	return modeltest.Turn{Text: "Let me see.", Calls: []modeltest.Call{{ID: "c1", Name: tool, Arguments: `{"word":"marker"}`}}}
}

func (r *runner) command(args ...string) *exec.Cmd {
	cmd := commandIn(r.T, r.home, append(args, r.flags...)...)
	cmd.Env = append(cmd.Env, "LLM_PROVIDER=", "LLM_MODEL=", "OPENAI_API_KEY=", "OPENAI_BASE_URL="+r.model.URL, serverTokenVariable+"="+r.token)
	return cmd
}

func (r *runner) exits(code int, stdin string, args ...string) (stdout, stderr string) {
	r.Helper()
	var out, errs strings.Builder
	cmd := r.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &errs
	if _ = cmd.Run(); cmd.ProcessState.ExitCode() != code {
		r.Fatalf("%q: exit code %d, want %d\n%s%s", args, cmd.ProcessState.ExitCode(), code, &out, &errs)
	}
	return out.String(), errs.String()
}

func (r *runner) out(args ...string) string {
	r.Helper()
	stdout, _ := r.exits(0, "", args...)
	return stdout
}

func (r *runner) has(got string, wants ...string) {
	r.Helper()
	for _, want := range wants {
		if text, absent := strings.CutPrefix(want, "not "); strings.Contains(got, text) == absent {
			r.Errorf("want %q in %.3000s", want, got)
		}
	}
}

func (r *runner) result(line string) (result runResult) {
	r.Helper()
	if err := json.Unmarshal([]byte(line), &result); err != nil {
		r.Fatalf("%v: %s", err, line)
	}
	return result
}

func (r *runner) lastAsked() string {
	all := r.model.Requests()
	return all[len(all)-1].Body
}

// begin starts a run, and returns at the line of its stream that has the text. end gives
// its last line and its exit code.
func (r *runner) begin(text string, args ...string) (_ *os.Process, end func() (string, int)) {
	r.Helper()
	cmd := r.command(append([]string{"run", "--output-format", "stream-json"}, args...)...)
	stdout, err := cmd.StdoutPipe()
	if err != nil || cmd.Start() != nil {
		r.Fatal("it did not start")
	}
	lines := bufio.NewScanner(stdout)
	for !strings.Contains(lines.Text(), text) {
		if !lines.Scan() {
			r.Fatalf("the stream has no %q", text)
		}
	}
	return cmd.Process, func() (last string, _ int) {
		for lines.Scan() {
			last = lines.Text()
		}
		_ = cmd.Wait()
		return last, cmd.ProcessState.ExitCode()
	}
}

var held = modeltest.Turn{Text: "Half", Hold: make(chan struct{})}

func TestRunFormats(t *testing.T) {
	answer := modeltest.Turn{Text: "It\x1b[2J is\u009b so", Usage: model.Usage{Input: 1000, Output: 1000}}
	r := newRunner(t, withModel, callOf("m__echo"), answer, callOf("m__echo"), answer, answer, answer)
	if out := r.out("run", "first", "--allowed-tools", "x, m__*"); out != `It\x1b[2J is\u009b so`+"\n" {
		t.Errorf("got %q", out)
	}
	r.has(r.lastAsked(), `"content":"{\"word\":\"marker\"}"`)

	out, errs := r.exits(0, "from stdin\n", "run", "second", "-", "-c", "--output-format", "json")
	first := r.result(out)
	r.has(out, `{"type":"result","result":"It\u001b[2J is\u009b so","session_id":"`+first.SessionID+`","subtype":"success",`, `"cost":0.003`)
	r.has(errs, "m__echo needs the user's permission")
	r.has(r.lastAsked(), `"first"`, `"second\n\nfrom stdin"`, "nobody can be asked")

	out, _ = r.exits(0, "third", "run", "--output-format", "stream-json")
	lines, text, seen := strings.Split(strings.TrimSpace(out), "\n"), "", map[string]bool{"": true}
	last := r.result(lines[len(lines)-1])
	for _, line := range lines[:len(lines)-1] {
		var e streamEvent
		_ = json.Unmarshal([]byte(line), &e)
		r.has(line, `{"type":"stream_event","event":{"type":"content_block_delta","delta":{"type":"text_delta","text":"`, `"}},"session_id":"`+last.SessionID+`","uuid":"`+e.UUID+`"}`)
		if text += e.Event.Delta.Text; seen[e.UUID] {
			t.Errorf("the uuid %q is not new", e.UUID)
		}
		seen[e.UUID] = true
	}
	if text != answer.Text || last.Result != text || last.SessionID == first.SessionID {
		t.Errorf("got %s", out)
	}
	r.has(r.lastAsked(), `not "first"`)

	r.out("run", "unsaved", "--no-save", "--tools-only", "")
	r.has(r.lastAsked(), "not m__echo")
	r.has(r.out("conversations"), first.SessionID, "first", "third", "not unsaved")
	r.has(r.out("conversations", "list", "--limit", "1", "--json"), last.SessionID, `"more": true`, "not "+first.SessionID)
	r.has(r.out("conversations", "show", first.SessionID), "user:\n  first\nacme/big:\n  Let me see.\n> m__echo", "< m__echo", "! m__echo", `It\x1b`)
	r.has(r.out("conversations", "delete", "--older-than", "1d"), "Deleted 0")
	r.has(r.out("conversations", "delete", first.SessionID), "Deleted 1")
	r.exits(1, "", "conversations", "show", first.SessionID)
	r.has(r.out("conversations", "delete", "--all"), "Deleted 1")
}

func TestRunErrors(t *testing.T) {
	r := newRunner(t, "", modeltest.Turn{Text: "Half", Cut: true})
	for want, args := range map[string][]string{
		"LLM_MODEL": nil, "OPENAI_API_KEY": {"--model", "openai/m"}, "no conversation to continue": {"-c"}, `no conversation "x"`: {"-r", "x"},
	} {
		out, errs := r.exits(1, "", append([]string{"run", "hi", "--output-format", "json"}, args...)...)
		r.has(r.result(out).Subtype+r.result(out).Result, "error", want)
		r.has(errs, want)
	}
	r.has(r.out("conversations"), "There are no conversations")
	out, _ := r.exits(1, "", "run", "hi", "--model", "acme/big", "--output-format", "json")
	r.has(out, `"subtype":"error","code":"stream_cut","partial":"Half"`)
	for _, args := range []string{
		"run", "run a b", "run a --output-format xml", "run a --permission-mode yolo", "run a --max-turns 0", "run a --max-cost NaN", "run a -c -r x",
		"run a --resume=", "run a --server=", "run a --server ftp://x", "conversations delete", "conversations delete x --all", "conversations lsit", "serve --conversations",
	} {
		r.exits(2, "", strings.Fields(args)...)
	}
}

func TestRunIsInterruptedAndResumed(t *testing.T) {
	r := newRunner(t, withModel, held, modeltest.Turn{Text: "The rest"})
	process, end := r.begin("Half", "go")
	_, errs := r.exits(1, "", "run", "-c", "meanwhile")
	r.has(errs, "has a run under way")
	_ = process.Signal(os.Interrupt)
	last, code := end()
	r.has(fmt.Sprint(last, " exit ", code), `"result":"Half"`, `"subtype":"success","interrupted":true`, "exit 0")
	r.has(r.out("run", "--resume", r.result(last).SessionID), "The rest")
	r.has(r.lastAsked(), `"Half"`, "not meanwhile")
}

func TestRunIsResumedBetweenACallAndItsResult(t *testing.T) {
	for sig, told := range map[syscall.Signal]string{syscall.SIGINT: `"tool_call_id":"c1"`, syscall.SIGKILL: "may or may not have had its effect"} {
		t.Run(sig.String(), func(t *testing.T) {
			r := newRunner(t, withModel, callOf("slow__spin"), modeltest.Turn{Text: "Done"})
			process, end := r.begin("Let", "go", "--permission-mode", "bypass")
			for !strings.Contains(r.out("conversations", "list", "--json"), `"entries": 2`) {
				t.Log("the call is not yet stored")
			}
			_ = process.Signal(sig)
			end()
			r.has(r.out("run", "-c", "and now?"), "Done")
			r.has(r.lastAsked(), told, "and now?")
		})
	}
}

func TestRunOnAServer(t *testing.T) {
	r := newRunner(t, withModel+"agent: {allow: [m__echo]}\nplugins: {ratelimit: {rate: 1/d}}",
		modeltest.Turn{Text: "Local"}, callOf("m__echo"), callOf("m__echo"), modeltest.Turn{Text: "Remote"}, held, held, held)
	local := r.result(r.out("run", "private", "--output-format", "json")).SessionID
	r.token = strings.TrimSpace(r.out("token", "create", "ann", "--tools", "m__*"))
	bob := strings.TrimSpace(r.out("token", "create", "bob", "--admin"))
	serve := r.command("serve", "--http", "0", "--conversations")
	log, err := serve.StderrPipe()
	if err != nil || serve.Start() != nil {
		t.Fatal("the server did not start")
	}
	for lines := bufio.NewScanner(log); r.flags == nil && lines.Scan(); {
		if url, ok := strings.CutPrefix(lines.Text(), "Serving conversations on "); ok {
			r.flags = []string{"--server", url}
		}
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()
	w := walker{t, strings.TrimSuffix(r.flags[1], "/conversations")}

	r.has(r.out("run", "shared"), "Remote")
	r.has(r.lastAsked(), `{\"word\":\"marker\"}"`, "Try again", "not slow__spin")
	_, errs := r.exits(1, "", "run", "x", "--permission-mode", "bypass")
	r.has(errs, "conversations.max_permission_mode")
	process, end := r.begin("Half", "-c", "more")
	_ = process.Signal(os.Interrupt)
	last, code := end()
	r.has(fmt.Sprint(last, " exit ", code), `"result":"Half"`, "exit 0")
	r.has(r.out("conversations", "show", r.result(last).SessionID), "shared", "Half")

	_, end = r.begin("Half", "-c", "revoked")
	w.send("DELETE /admin/tokens/ann", bob, "")
	last, code = end()
	r.has(fmt.Sprint(last, " exit ", code), `"subtype":"error"`, "exit 1")
	_, errs = r.exits(1, "", "run", "x")
	r.has(errs, serverTokenVariable)
	// The name's next token has the conversation, where the run's reply is saved as it ends.
	_, _, made := w.send("POST /admin/tokens", bob, `{"name":"ann"}`)
	var renewed struct{ Token string }
	_ = json.Unmarshal([]byte(made), &renewed)
	r.token = renewed.Token
	for !strings.HasSuffix(r.out("conversations", "show", r.result(last).SessionID), "revoked\nacme/big:\n  Half\n") {
		t.Log("the run has not ended")
	}
	_, end = r.begin("Half", "stopped")

	r.token = bob
	r.has(r.out("conversations"), "There are no conversations")
	r.exits(1, "", "conversations", "show", local)
	_ = serve.Process.Signal(syscall.SIGTERM)
	last, code = end()
	r.has(fmt.Sprint(last, " exit ", code), "shutting down", `"partial":"Half"`, "exit 1")
	if err := serve.Wait(); err != nil {
		t.Error(err)
	}
	r.flags = nil
	r.has(r.out("conversations"), "private", "not shared")
}
