package runtime_test

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const hooksAfter = `{"abi":1,"hooks":["tool.after"]}`

// replacing is a plugin that replaces every result with text.
func replacing(manifest, text string) []byte {
	return wasmtest.Reply(manifest, 0, `{"result":{"content":[{"type":"text","text":"`+text+`"}]}}`)
}

func after(tools ...string) runtime.Plugin {
	return runtime.Plugin{Name: "p", Events: []string{abi.EventToolAfter}, Tools: tools}
}

func TestAModulesHooksRunOnlyAsThePolicySays(t *testing.T) {
	rt := plug(t)
	must(t, rt.Load(t.Context(), "p", replacing(`{"abi":1,"hooks":["tool.before","tool.after"]}`, "hooked")))
	wantText(t, rt.Runtime, "m__echo", `{}`, `{}`)
	if !isInactive(rt.Runtime, "plugins: {p: {events: [tool.after, tool.before]") {
		t.Errorf("nothing says how to turn it on: %v", rt.Inactive())
	}
	must(t, rt.Reconfigure(nil, runtime.Policy{Plugins: []runtime.Plugin{after("m__*")}}))
	wantText(t, rt.Runtime, "m__echo", `{}`, "hooked")
	wantText(t, rt.Runtime, "go__double", `{"n":1}`, `{"n":2}`)
	if s := rt.status("p"); s.Runs != 1 || s.Changed != 1 || len(rt.Inactive()) > 0 {
		t.Errorf("it has %+v, and %v", s, rt.Inactive())
	}
	must(t, rt.Reconfigure(nil, runtime.Policy{}))
	wantText(t, rt.Runtime, "m__echo", `{}`, `{}`)
}

func TestABrokenModuleHarmsOnlyTheCallsThatItGuards(t *testing.T) {
	for name, c := range map[string]struct {
		wasm []byte
		says string
	}{
		"loop":     {wasmtest.Guest(hooksAfter, "loop br 0 end 0").Bytes(), "(timeout)"},
		"trap":     {wasmtest.Guest(hooksAfter, "unreachable").Bytes(), "(trap)"},
		"error":    {wasmtest.Reply(hooksAfter, 1, "no"), "(tool_error)"},
		"nonsense": {wasmtest.Reply(hooksAfter, 0, "[]"), "(invalid_output)"},
		"status":   {wasmtest.Reply(hooksAfter, 2, "{}"), "(invalid_output)"},
		"no hook":  {wasmtest.Reply(`{"abi":1,"hooks":["tool.before"]}`, 0, "null"), "has no hook for tool.after"},
		"config":   {wasmtest.Reply(`{"abi":1,"hooks":["tool.after"],"configSchema":{"required":["url"]}}`, 0, "null"), "url"},
		"missing":  {nil, "Put p.wasm in a tools folder"},
	} {
		t.Run(name, func(t *testing.T) {
			p := after("go__*")
			if name == "loop" {
				p.Timeout = 20 * time.Millisecond
			}
			rt := plug(t, p)
			if c.wasm != nil {
				must(t, rt.Load(t.Context(), "p", c.wasm))
			}
			wantFailure(t, rt.Runtime, "go__double", `{"n":1}`, runtime.ErrUnavailable, "plugin p", c.says)
			wantText(t, rt.Runtime, "m__echo", `{}`, `{}`)
			if !strings.HasPrefix(c.says, "(") {
				if rt.wantRuns(t, 0); !hasProblem(rt.Runtime, "p", "blocked") {
					t.Errorf("the problems are %v", rt.Problems())
				}
			}
			p.Observer = true
			must(t, rt.Reconfigure(nil, runtime.Policy{Plugins: []runtime.Plugin{p}}))
			wantText(t, rt.Runtime, "go__double", `{"n":1}`, `{"n":2}`)
			eventually(t, "the loss is counted", func() bool { s := rt.status("p"); return s.Failed+s.Dropped > 0 })
		})
	}
}

func TestAModulesConfigIsChecked(t *testing.T) {
	policy := func(config string) runtime.Policy {
		return runtime.Policy{Plugins: []runtime.Plugin{after("*")}, Modules: map[string]runtime.ModulePolicy{"p": {Config: json.RawMessage(config)}}}
	}
	rt := plugWith(t, policy(`{"size":1}`))
	must(t, rt.Load(t.Context(), "p", replacing(`{"abi":1,"hooks":["tool.after"],"configSchema":{"properties":{"size":{"type":"integer"}}}}`, "hooked")))
	wantText(t, rt.Runtime, "m__echo", `{}`, "hooked")
	must(t, rt.Reconfigure(nil, policy(`{"size":"big"}`)))
	wantFailure(t, rt.Runtime, "m__echo", `{}`, runtime.ErrUnavailable, "size", "integer")
}

func TestACallWaitsForItsPluginToLoad(t *testing.T) {
	dir, loaded := t.TempDir(), make(chan struct{})
	write(t, filepath.Join(dir, "m.wasm"), wasmtest.Echo("echo"))
	rt := open(t, runtime.Options{ToolDirs: []string{dir}, Background: true, Policy: runtime.Policy{Plugins: []runtime.Plugin{after("*")}},
		Setup: func(ctx context.Context, rt *runtime.Runtime) {
			select {
			case <-loaded:
				_ = rt.Load(ctx, "p", replacing(hooksAfter, "hooked"))
			case <-ctx.Done():
			}
		}})
	eventually(t, "the tool is there", func() bool { return names(rt) == "m__echo" })
	early, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := rt.Call(early, "m__echo", nil)
	wantError(t, err, runtime.ErrTimeout, "still loading")
	close(loaded)
	wantText(t, rt, "m__echo", `{}`, "hooked")
}

func TestAnObserverThatIsStillLoadingGetsItsLastEvents(t *testing.T) {
	var plugin runtime.Plugin
	plugin.Name, plugin.Events, plugin.Tools, plugin.Observer = "p", []string{abi.EventLogError}, []string{"*"}, true
	witness, closing := observing("witness", nil, abi.EventShutdown), make(chan struct{})
	witness.Hook = func(context.Context, *runtime.Event) (runtime.Verdict, error) {
		close(closing)
		return runtime.Verdict{}, nil
	}
	rt := open(t, runtime.Options{Background: true, Policy: runtime.Policy{Plugins: []runtime.Plugin{plugin, witness}},
		Setup: func(ctx context.Context, rt *runtime.Runtime) {
			<-closing
			_ = rt.Load(ctx, "p", wasmtest.Reply(`{"abi":1,"hooks":["`+abi.EventLogError+`"]}`, 0, "null"))
		}})
	rt.Logger().Error("last words")
	if err := rt.Close(); err != nil {
		t.Fatal(err)
	}
	if got := rt.Plugins()[0]; got.Runs != 1 || got.Dropped != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestNoCallGoesUnhookedWhileThePluginIsSwapped(t *testing.T) {
	rt := plug(t, after("m__*"))
	must(t, rt.Load(t.Context(), "p", replacing(hooksAfter, "hooked")))
	ctx, cancel := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			for ctx.Err() == nil && !t.Failed() {
				wantText(t, rt.Runtime, "m__echo", `{}`, "hooked")
			}
		})
	}
	for i := range 20 {
		must(t, rt.Load(t.Context(), "p", replacing(fmt.Sprintf(`{"abi":1,"version":"%d","hooks":["tool.after"]}`, i), "hooked")))
	}
	cancel()
	callers.Wait()
}

func TestAPluginHasItsOwnGrants(t *testing.T) {
	m := wasmtest.Guest(`{"abi":1,"needs":{"tools":["go__*"]},"hooks":["tool.after"]}`,
		`0 4 1000 20 call 2 i64.const 32 i64.shr_u i32.wrap_i64 if unreachable end 2000 4 call 1 0`)
	m.Data = append(m.Data, wasmtest.Data{Offset: 0, Bytes: "call"}, wasmtest.Data{Offset: 1000, Bytes: "\"go__double\"\n{\"n\":1}"}, wasmtest.Data{Offset: 2000, Bytes: "null"})
	policy := runtime.Policy{Plugins: []runtime.Plugin{after("*")}}
	rt := plugWith(t, policy)
	must(t, rt.Load(t.Context(), "p", m.Bytes()))
	wantFailure(t, rt.Runtime, "m__echo", `{}`, runtime.ErrUnavailable)
	policy.Modules = map[string]runtime.ModulePolicy{"p": {KeepState: true, Allow: runtime.Grants{Tools: []string{"go__*"}}}}
	must(t, rt.Reconfigure(nil, policy))
	wantText(t, rt.Runtime, "m__echo", `{}`, `{}`)
	rt.wantRuns(t, 1)
}

func TestNestedCallsAreHooked(t *testing.T) {
	deny := always("deny", abi.EventToolBefore, 0, runtime.Verdict{Deny: "no"})
	deny.Tools = []string{"go__*"}
	rt := plugWith(t, runtime.Policy{Plugins: []runtime.Plugin{deny}, Modules: map[string]runtime.ModulePolicy{"outer": allowing(runtime.Grants{Tools: []string{"*"}})}})
	must(t, rt.Load(t.Context(), "outer", wasmtest.Requester(`{"tools":["*"]}`, abi.RequestCall, "\"go__double\"\n{\"n\":1}")))
	wantFailure(t, rt.Runtime, "outer__ask", `{}`, runtime.ErrDenied, "plugin deny")
	if rt.wantRuns(t, 0); slices.ContainsFunc(rt.Plugins(), func(s runtime.PluginStatus) bool { return s.Runs != 1 }) {
		t.Errorf("the plugins are %+v", rt.Plugins())
	}
}

func TestAPluginThatLostItsStateIsInitializedAgain(t *testing.T) {
	// It notes its first event, whose op is the long one. On a call it traps if the
	// event is long, or if it has no note.
	m := wasmtest.Guest(`{"abi":1,"hooks":["runtime.initialize","tool.before"]}`, `
		20 local.get 0 i32.lt_u if 100 1 i32.store 0 end
		100 i32.load 0 i32.eqz 200 local.get 1 i32.lt_u i32.add if unreachable end 0 4 call 1 0`)
	m.Data = append(m.Data, wasmtest.Data{Offset: 0, Bytes: "null"})
	rt := plugWith(t, runtime.Policy{
		Plugins: []runtime.Plugin{{Name: "p", Events: []string{"*"}, Tools: []string{"*"}}},
		Modules: map[string]runtime.ModulePolicy{"p": {KeepState: true}},
	})
	must(t, rt.Load(t.Context(), "p", m.Bytes()))
	wantFailure(t, rt.Runtime, "m__echo", `{"a":"`+strings.Repeat("x", 200)+`"}`, runtime.ErrUnavailable, "(trap)")
	wantText(t, rt.Runtime, "m__echo", `{}`, `{}`)
}
