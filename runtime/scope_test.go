package runtime_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func offeredBy(v *runtime.View) string {
	var all []string
	for _, x := range v.Tools() {
		all = append(all, x.Name)
	}
	for _, x := range v.Prompts() {
		all = append(all, x.Name)
	}
	for _, x := range v.Resources() {
		all = append(all, x.URI+x.URITemplate)
	}
	for _, x := range v.Servers() {
		all = append(all, "/"+x.Name)
	}
	return strings.Join(all, " ")
}

func TestAScopeHasOnlyItsOffers(t *testing.T) {
	rt := open(t, runtime.Options{Policy: runtime.Policy{VirtualServers: map[string]runtime.VirtualServer{"v": {Tools: []string{"b__y"}, Resources: []string{"b:*"}}}}})
	for _, name := range []string{"a", "b"} {
		must(t, rt.Load(t.Context(), name, wasmtest.Reply(`{"abi":1,"tools":[{"name":"x"},{"name":"y"}],"prompts":[{"name":"p"}],"resources":[{"name":"r","uri":"`+name+`:r"}]}`, 0, `"text"`)))
	}
	for want, scope := range map[string]runtime.Scope{
		"":                       {},
		"a__x /a":                {Tools: []string{"a__x"}},
		"a__x a__y a__p a:r /a":  {Tools: []string{"a__*"}},
		"a__x b__y b:r /a /b /v": {Tools: []string{"a__x"}, Servers: []string{"v", "gone"}},
	} {
		view := rt.View(runtime.Filter{Scope: &scope})
		if got := offeredBy(view); got != want {
			t.Errorf("%+v has %q, want %q", scope, got, want)
		}
		absent := failsWith(t, runtime.ErrNotFound)
		absent(view.Call(t.Context(), &runtime.Request{Name: "b__x"}))
		absent(view.GetPrompt(t.Context(), &runtime.Request{Name: "b__p"}))
		absent(view.Complete(t.Context(), abi.Complete{Prompt: "b__p"}, runtime.Client{}))
		absent(rt.View(runtime.Filter{Server: "b", Scope: &scope}).Call(t.Context(), &runtime.Request{Name: "x"}))
		if _, err := view.ReadResource(t.Context(), &runtime.Request{Name: "a:r"}); (err == nil) != strings.Contains(want, "a:r") {
			t.Errorf("%+v read a:r with %v", scope, err)
		}
	}
}

func TestAScopeAndItsCallerHoldForNestedCalls(t *testing.T) {
	var j journal
	rt := open(t, runtime.Options{
		Policy: runtime.Policy{Modules: map[string]runtime.ModulePolicy{"outer": allowing(runtime.Grants{Tools: []string{"*"}})}},
		Trace: func(ctx context.Context, _ string) (context.Context, func(runtime.Record)) {
			return ctx, func(r runtime.Record) {
				j.add(fmt.Sprintf("%s %s=%s %v %d %v %v", r.Caller, r.Name, r.Tool, r.Nested, len(r.Digest), r.Used, r.Err != nil))
			}
		},
	})
	must(t, rt.Load(t.Context(), "inner", says("x")))
	must(t, rt.Load(t.Context(), "outer", wasmtest.Requester(`{"tools":["*"]}`, abi.RequestCall, `"inner__say"`)))
	must(t, runtime.Register(rt, "go", "relay", "", func(ctx context.Context, _ struct{}) (*runtime.Result, error) { return rt.Call(ctx, "inner__say", nil) }))
	for _, name := range []string{"outer__ask", "go__relay"} {
		for _, tools := range [][]string{{name}, {name, "inner__*"}} {
			_, err := rt.View(runtime.Filter{Scope: &runtime.Scope{Tools: tools}}).Call(t.Context(), &runtime.Request{Name: name, Client: runtime.Client{ID: "ann"}})
			if (err == nil) != (len(tools) == 2) {
				t.Errorf("%v gave %v", tools, err)
			}
		}
	}
	j.want(t, "ann inner__say= true 0 [] true; ann outer__ask=outer__ask false 71 [tool:inner__say] true; "+
		"ann inner__say=inner__say true 71 [] false; ann outer__ask=outer__ask false 71 [tool:inner__say] false; "+
		"ann inner__say= true 0 [] true; ann go__relay=go__relay false 0 [] true; "+
		"ann inner__say=inner__say true 71 [] false; ann go__relay=go__relay false 0 [] false")
}

func TestARecordHasWhatWasUsedAndDenied(t *testing.T) {
	var last runtime.Record
	rt := open(t, runtime.Options{
		Policy: runtime.Policy{Modules: map[string]runtime.ModulePolicy{"granted": allowing(runtime.Grants{KV: true})}},
		Trace: func(ctx context.Context, _ string) (context.Context, func(runtime.Record)) {
			return ctx, func(r runtime.Record) { last = r }
		},
	})
	for _, name := range []string{"granted", "refused"} {
		must(t, rt.Load(t.Context(), name, wasmtest.Requester(`{"kv":true}`, abi.RequestGet, `"k"`)))
	}
	if text(t, rt, "granted__ask", `{"a":1}`); fmt.Sprint(last.Used, last.Denied, string(last.Arguments)) != `[kv] []{"a":1}` {
		t.Errorf("got %+v", last)
	}
	if text(t, rt, "refused__ask", `{}`); len(last.Used) > 0 || !strings.Contains(fmt.Sprint(last.Denied), "key-value") {
		t.Errorf("got %+v", last)
	}
}

func TestADisabledToolIsGoneFromEveryView(t *testing.T) {
	rt := open(t, runtime.Options{Policy: runtime.Policy{DisabledTools: map[string]bool{"m__say": true}}})
	must(t, rt.Load(t.Context(), "m", says("x")))
	wantFailure(t, rt, "m__say", `{}`, runtime.ErrNotFound, "turned off")
	failsWith(t, runtime.ErrNotFound)(alone(rt).Call(t.Context(), &runtime.Request{Name: "say"}))
	if len(rt.Tools())+len(alone(rt).Tools()) > 0 {
		t.Error("it is listed")
	}
}

func TestARemoteSourcesQuestionIsRecorded(t *testing.T) {
	var last runtime.Record
	rt := open(t, runtime.Options{Trace: func(ctx context.Context, _ string) (context.Context, func(runtime.Record)) {
		return ctx, func(r runtime.Record) { last = r }
	}})
	must(t, hosting.AttachRemote(rt, "far", hosting.Remote[runtime.Request, runtime.Error]{
		Manifest: abi.Manifest{Tools: []abi.Tool{{Name: "x"}}},
		Handle: func(context.Context, string, []byte, *runtime.Request) (abi.Status, []byte, error) {
			return abi.StatusResult, []byte(`{"resultType":"input_required","inputRequests":{"q":{"method":"roots/list","params":{}}}}`), nil
		},
	}))
	_, err := whole(rt).Call(t.Context(), &runtime.Request{Name: "far__x", Client: runtime.Client{Can: abi.Abilities{Roots: true}}})
	if _, asking := err.(*runtime.InputRequired); !asking || fmt.Sprint(last.Used) != "[roots]" {
		t.Errorf("got %v, and %+v", err, last)
	}
}
