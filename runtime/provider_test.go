package runtime_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	emitHi   = `emit {"type":"text","text":"hi"}`
	emitStop = `emit {"type":"stop","stop":"end"}`
	// lastAnswer, as a reply, has the guest fail with the answer to its last request.
	lastAnswer = ""
)

// scriptedProvider returns a guest that makes requests, each an op and its body, and then replies.
func scriptedProvider(reply string, requests ...string) []byte {
	var code, data string
	for _, r := range requests {
		op, body, _ := strings.Cut(r, " ")
		code += fmt.Sprintf("%d %d %d %d call 2 i32.wrap_i64 local.set 3\n", len(data), len(op), len(data)+len(op), len(body))
		data += op + body
	}
	if reply == lastAnswer {
		code += fmt.Sprintf("%d call 0 %[1]d local.get 3 call 1 1", wasmtest.Inbox)
	} else {
		code += fmt.Sprintf("%d %d call 1 0", len(data), len(reply))
	}
	m := wasmtest.Guest(`{"abi":1,"provider":true,"hooks":["tool.done"],"needs":{"net":["*"],"secrets":["*"]}}`, code)
	m.Data = append(m.Data, wasmtest.Data{Offset: 0, Bytes: data + reply})
	return m.Bytes()
}

// providing returns a runtime that may still be loading the module p from its folder.
func providing(t *testing.T, wasm []byte, policy runtime.ModulePolicy) *runtime.Runtime {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "p.wasm"), wasm, 0o600); err != nil {
		t.Fatal(err)
	}
	rt, err := runtime.New(t.Context(), runtime.Options{
		ToolDirs: []string{dir}, Logger: slog.New(slog.DiscardHandler),
		Policy: runtime.Policy{Modules: map[string]runtime.ModulePolicy{"p": policy, "absent": {}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = rt.Close() })
	return rt
}

func streamFails(t *testing.T, p model.Provider, code model.Code, phrase string) (events []model.Event, e *model.Error) {
	t.Helper()
	err := p.Stream(t.Context(), &model.Request{}, func(e model.Event) { events = append(events, e) })
	e, ok := errors.AsType[*model.Error](err)
	if !ok || e.Code != code || !strings.Contains(e.Message, phrase) {
		t.Fatalf("got %#v, want %s and %q", err, code, phrase)
	}
	return events, e
}

func TestProviderIsLookedUpForEachRequest(t *testing.T) {
	rt := providing(t, scriptedProvider("null", emitHi, emitStop), runtime.ModulePolicy{})
	if reply, err := model.Collect(t.Context(), rt.Provider("p"), &model.Request{}, nil); err != nil || reply.Text() != "hi" {
		t.Fatalf("got %+v, %v", reply, err)
	}
	p := rt.Provider("absent")
	_, _ = streamFails(t, p, model.ErrSetting, "Put absent.wasm in a tools folder, or change the provider's module under providers")
	if err := rt.Load(t.Context(), "absent", wasmtest.Echo("echo")); err != nil {
		t.Fatal(err)
	}
	_, _ = streamFails(t, p, model.ErrSetting, "is not a provider")
	_, _ = streamFails(t, providing(t, scriptedProvider("null"), runtime.ModulePolicy{Disabled: true}).Provider("p"), model.ErrSetting, "modules.p.enabled")

	huge := &model.Request{System: strings.Repeat("x", runtime.MaxArguments)}
	if err := rt.Provider("p").Stream(t.Context(), huge, nil); !errors.Is(err, model.ErrContext) {
		t.Errorf("got %v", err)
	}
}

func TestProviderEventsAreChecked(t *testing.T) {
	for bad, phrase := range map[string]string{
		`{"type":"retry"}`:                                               "its type",
		`{"type":"text"`:                                                 "not valid",
		`{"type":"text","index":-1}`:                                     "its index",
		`{"type":"tool_call","index":1024}`:                              "its index",
		`{"type":"tool_call","text":"{}"}`:                               "needs the tool's name",
		`{"type":"stop","stop":"tired"}`:                                 "its stop",
		`{"type":"usage","usage":{"input":-1}}`:                          "negative",
		`{"type":"tool_call","name":"` + strings.Repeat("n", 257) + `"}`: "256 bytes",
		`{"type":"text","text":"` + strings.Repeat("n", 999) + `"}`:      "modules.p.limits.output",
	} {
		rt := providing(t, scriptedProvider("null", emitHi, "emit "+bad, emitHi, emitStop), runtime.ModulePolicy{Limits: runtime.Limits{Output: 1000}})
		if events, _ := streamFails(t, rt.Provider("p"), model.ErrReply, phrase); len(events) != 1 {
			t.Errorf("%s: got %+v", bad, events)
		}
	}
	rt := providing(t, scriptedProvider("null", emitStop, `emit {"type":"usage","text":"x"}`, emitHi), runtime.ModulePolicy{})
	if events, _ := streamFails(t, rt.Provider("p"), model.ErrReply, "follow the stop"); len(events) != 2 || events[1].Text != "" {
		t.Errorf("got %+v", events)
	}

	rt = providing(t, wasmtest.Requester("{}", abi.RequestEmit, `{"type":"text"}`), runtime.ModulePolicy{})
	if _, err := rt.Call(t.Context(), "p__ask", nil); !errors.Is(err, runtime.ErrDenied) {
		t.Errorf("a tool's event gave %v", err)
	}
}

func TestProviderEventsAreRedacted(t *testing.T) {
	rt := providing(t, scriptedProvider("null", `emit {"type":"text","text":"a revealed-value"}`, emitStop), runtime.ModulePolicy{Allow: runtime.Grants{
		Secrets: map[string]runtime.Secret{"key": {Reveal: true, Value: func(context.Context) (string, error) { return "revealed-value", nil }}},
	}})
	if reply, err := model.Collect(t.Context(), rt.Provider("p"), &model.Request{}, nil); reply.Text() != "a "+abi.Placeholder("key") {
		t.Errorf("got %+v, %v", reply, err)
	}
}

func TestProviderErrorsAreTyped(t *testing.T) {
	for reply, want := range map[string]model.Error{
		`null`:                               {Code: model.ErrCut, Message: "broke off"},
		`{"status":401,"message":"who?"}`:    {Code: model.ErrAuth, Message: "HTTP 401: who?", Status: 401},
		`{"code":"refused","retryAfter":-1}`: {Code: model.ErrRefused, Message: "did not say why"},
		`{"status":429,"retryAfter":9` + strings.Repeat("0", 18) + `}`: {Code: model.ErrRateLimited, Status: 429, RetryAfter: 24 * time.Hour},
		`{"code":"odd","message":"its words"}`:                         {Code: model.ErrReply, Message: "its words"},
		`[]`:                                                           {Code: model.ErrReply, Message: "not valid"},
		lastAnswer:                                                     {Code: model.ErrReply, Message: "p failed"},
	} {
		_, e := streamFails(t, providing(t, scriptedProvider(reply, emitHi), runtime.ModulePolicy{}).Provider("p"), want.Code, want.Message)
		if e.Status != want.Status || e.RetryAfter != want.RetryAfter {
			t.Errorf("%s: got %#v", reply, e)
		}
	}
}

func TestProviderStreamsAreBounded(t *testing.T) {
	hungUp := make(chan struct{}, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/long" {
			_, _ = io.WriteString(w, strings.Repeat("x", 100))
			return
		}
		if r.URL.Path != "/mute" {
			w.(http.Flusher).Flush()
		}
		<-r.Context().Done()
		hungUp <- struct{}{}
	}))
	defer server.Close()
	open := func(path string) string { return `http/open {"url":"` + server.URL + path + `"}` }
	allow := runtime.Grants{Net: []string{server.Listener.Addr().String()}}
	run := func(limits runtime.Limits, requests ...string) model.Provider {
		return providing(t, scriptedProvider(lastAnswer, requests...), runtime.ModulePolicy{Limits: limits, Allow: allow}).Provider("p")
	}
	eight := slices.Repeat([]string{open("/")}, 8)

	_, _ = streamFails(t, run(runtime.Limits{}, append(eight, open("/"))...), model.ErrReply, "8 responses open")
	for range eight {
		<-hungUp
	}
	// A tool's context outlasts its call.
	tool := providing(t, wasmtest.Requester(`{"net":["*"]}`, abi.RequestHTTPOpen, `{"url":"`+server.URL+`"}`), runtime.ModulePolicy{Allow: allow})
	if _, err := tool.Call(t.Context(), "p__ask", nil); err != nil {
		t.Fatal(err)
	}
	<-hungUp

	_, _ = streamFails(t, run(runtime.Limits{}, append(eight, "http/close 3", open("/"))...), model.ErrReply, `"stream":9`)
	_, _ = streamFails(t, run(runtime.Limits{}, open("/"), "http/close 1", "http/read 1"), model.ErrCut, "no open response 1")
	_, _ = streamFails(t, run(runtime.Limits{Requests: 1}, open("/"), open("/")), model.ErrReply, "modules.p.limits.requests")
	_, _ = streamFails(t, run(runtime.Limits{Response: 99}, open("/long"), "http/read 1"), model.ErrReply, "modules.p.limits.response")

	short := runtime.Limits{Timeout: 200 * time.Millisecond}
	for _, requests := range [][]string{{open("/mute")}, {open("/"), "http/read 1"}} {
		_, _ = streamFails(t, run(short, requests...), model.ErrUnavailable, "modules.p.limits.timeout")
	}
}
