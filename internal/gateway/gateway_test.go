package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/mcpserver"
)

func TestEverythingPassesOnEveryTransport(t *testing.T) {
	for name, start := range transports {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := start(t)
			server.Roots, server.Exclude = []Root{{URI: "file:///configured"}}, []string{"hu*"}
			r := newRig(t, server)
			if s := r.Status()[0]; s.State != Connected || s.Tools != 7 || (s.Revision == modernVersion) != strings.HasPrefix(name, "newer") {
				t.Fatalf("%+v", s)
			}
			r.want(r.call("up__echo", `{"n":12345678901234567890123}`), "12345678901234567890123")
			r.want(r.call("up__huge", ""), "not_found")
			read, err := r.view.ReadResource(t.Context(), &runtime.Request{Name: "test://a"})
			r.want(fmt.Sprint(read, err), "contents")

			req := &runtime.Request{Name: "up__ask", Client: runtime.Client{ID: "a", Can: abi.Abilities{Elicitation: true}}}
			_, err = r.view.Call(t.Context(), req)
			asked, ok := errors.AsType[*runtime.InputRequired](err)
			if !ok || len(asked.Requests) != 1 {
				t.Fatalf("got %#v, want one question", err)
			}
			for key := range asked.Requests {
				req.State, req.Responses = asked.State, map[string]json.RawMessage{key: []byte(`{"action":"accept","content":{"name":"me"}}`)}
			}
			thief := *req
			thief.Client.ID = "b"
			_, err = r.view.Call(t.Context(), &thief)
			r.want(err, "state is refused")
			result, err := r.view.Call(t.Context(), req)
			r.want(fmt.Sprint(result, err), `"name":"me"`)
			r.want(result.Text(), "file:///configured")

			ctx, cancel := context.WithCancel(t.Context())
			var logged abi.LogRecord
			_, err = r.view.Call(ctx, &runtime.Request{Name: "up__block", Client: runtime.Client{
				Progress: func(abi.Progress) { cancel() }, Log: func(_ string, record abi.LogRecord) { logged = record },
			}})
			r.want(fmt.Sprint(errors.Is(err, runtime.ErrCanceled), logged), "true {warn blocking")
			r.want(r.call("up__canceled", ""), "yes")

			var updated atomic.Bool
			defer r.view.WatchResources(func(string) { updated.Store(true) })()
			defer hosting.WantResource(r.view, "test://a")()
			r.eventually("the update came", func() bool { return r.call("up__change", "") == "changed" && updated.Load() })
			r.eventually("the new tool is listed", func() bool { return r.call("up__added", "") == "new" })
		})
	}
}

func TestChild(t *testing.T) {
	t.Setenv("OUR_SECRET", "x")
	server := process("upstream")
	r := newRig(t, server)
	first := r.call("up__env", "")
	if r.want(first, roleVar); strings.Contains(first, "OUR_SECRET") {
		t.Error("the child has our environment")
	}
	server.Exclude, server.NoMount = []string{"echo"}, true
	r.Apply([]Server{server, {Name: "off", Disabled: true}})
	r.want(r.call("up__env", ""), first)
	r.want(r.call("up__echo", ""), "not_found")
	r.want(r.view.Sources(), "{up false")
	r.want(r.Status(), "off disabled")

	r.want(r.call("up__exit", ""), "unavailable: The server up became unavailable during the call, which may or may not have taken effect: its process ended (exit status 7).")
	r.eventually("it is back", func() bool { return strings.Contains(r.call("up__env", ""), roleVar) })
	r.want(r.call("up__huge", ""), "output_limit: The server up sent")
	r.Apply(nil)
	r.want(fmt.Sprint(r.rt.Tools(), r.rt.Problems()), "[] []")
}

func TestHTTPResponsesAreCapped(t *testing.T) {
	up := newUpstream(false)
	handler := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return up }, &mcp.StreamableHTTPOptions{Stateless: true})
	r := newRig(t, Server{Name: "up", URLs: []string{listen(t, http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Header.Get("Mcp-Name") != "huge" {
			handler.ServeHTTP(w, req)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		flood(w)
	})).URL}})
	r.want(r.call("up__huge", ""), "output_limit: The server up sent")
}

func TestGrandchildrenEndWhenWeAreKilled(t *testing.T) {
	alive := make(chan context.Context, 1)
	lifeline := listen(t, http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		alive <- req.Context()
		<-req.Context().Done()
	}))
	parent := exec.CommandContext(t.Context(), process("").Command)
	parent.Env = append(parent.Environ(), roleVar+"=parent", "LIFELINE="+lifeline.URL)
	if _, err := parent.StdinPipe(); err != nil || parent.Start() != nil {
		t.Fatal("the parent did not start")
	}
	r := rig{T: t, Set: newRig(t).Set}
	r.eventually("the grandchild started", func() bool { return len(alive) > 0 })
	_ = parent.Process.Kill()
	_ = parent.Wait()
	connection := <-alive
	r.eventually("the grandchild ended", func() bool { return connection.Err() != nil })
}

func TestAHungServerDelaysNoOther(t *testing.T) {
	r, mute := newRig(t), process("mute")
	mute.Name = "mute"
	r.Apply([]Server{mute, process("modern")})
	r.want(r.call("up__echo", `{"a":1}`), `{"a":1}`)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	r.Settle(ended)
	r.want(r.rt.Problems(), "mute  it is unavailable: it has not answered yet")
}

func TestALazyServerStartsWhenCalled(t *testing.T) {
	r := newRig(t)
	r.opts.Lazy = func(string) bool { return true }
	r.Apply([]Server{process("modern")})
	r.Settle(t.Context())
	r.want(len(r.rt.Tools()), "0")
	r.want(r.call("up__echo", `{"a":1}`), `{"a":1}`)
}

func TestFailoverRepeatsOnlyWhatIsSafe(t *testing.T) {
	var runs atomic.Int32
	var dying atomic.Bool
	up := newUpstream(false)
	count := func(context.Context, *mcp.CallToolRequest) (*mcp.CallToolResult, error) {
		return text(fmt.Sprint("run ", runs.Add(1))), nil
	}
	addTool(up, "write", count)
	up.AddTool(&mcp.Tool{Name: "read", InputSchema: object{"type": "object"}, Annotations: &mcp.ToolAnnotations{ReadOnlyHint: true}}, count)
	handler := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return up }, &mcp.StreamableHTTPOptions{Stateless: true})
	flaky := http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.Header.Get("Mcp-Method") == "tools/call" && dying.Swap(false) {
			panic(http.ErrAbortHandler)
		}
		handler.ServeHTTP(w, req)
	})
	first, second := listen(t, flaky), listen(t, flaky)
	r := newRig(t, Server{Name: "up", URLs: []string{first.URL + "?key=hidden", second.URL + "?key=hidden"}})
	dying.Store(true)
	r.want(r.call("up__read", ""), "run 1")
	dying.Store(true)
	r.want(r.call("up__write", ""), "may or may not have taken effect")
	shut(first)
	r.eventually("the second took over", func() bool { return r.call("up__read", "") == "run 2" })
	shut(second)
	r.eventually("it is reported", r.hasProblem("it is unavailable"))
	got := r.call("up__read", "")
	if r.want(got, "unavailable: The server up"); strings.Contains(got+fmt.Sprint(r.rt.Problems()), "hidden") || len(r.rt.Tools()) != 10 {
		t.Errorf("the URL shows, or the tools have gone: %s", got)
	}
}

func TestCycles(t *testing.T) {
	serve := func(r rig) []string {
		s := mcpserver.New(r.rt, mcpserver.Options{})
		r.Cleanup(func() { s.Close() })
		return []string{listen(r.T, s.Handler()).URL + "/mcp"}
	}
	t.Run("child", func(t *testing.T) {
		r := newRig(t, process("self"))
		r.want(r.rt.Problems(), "cycle")
	})
	t.Run("itself", func(t *testing.T) {
		r := newRig(t)
		r.Apply([]Server{{Name: "self", URLs: serve(r)}})
		r.eventually("it is found", r.hasProblem("cycle"))
	})
	t.Run("two", func(t *testing.T) {
		a, b := newRig(t), newRig(t, process("modern"))
		a.Apply([]Server{{Name: "b", URLs: serve(b)}})
		a.want(a.call("b__up__echo", `{"n":9007199254740993}`), "9007199254740993")
		// A call that has passed one of b's connections before is refused there.
		req := &runtime.Request{Name: "b__up__echo"}
		hosting.OriginOf(&req.Client).Via = []string{b.links["up"].id}
		_, err := a.view.Call(t.Context(), req)
		a.want(err, "cycle")
		b.Apply([]Server{process("modern"), {Name: "a", URLs: serve(a)}})
		b.eventually("one side finds it", func() bool { return a.hasProblem("cycle")() || b.hasProblem("cycle")() })
		b.eventually("no tool has gone round", func() bool { return !strings.Contains(fmt.Sprint(b.rt.Tools()), "a__b__") })
	})
}
