package conversations

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const hang = `{"prompt":"hang"}`

func TestARunIsStreamedAndResumed(t *testing.T) {
	r := newRig(t, config.Conversations{})
	path := r.create("ann")
	early := r.listen("ann", path, "")
	r.want(202, "ann", "POST "+path+"/messages", `{"prompt":"call mine__echo"}`)
	asked, names := early.until("permission")
	r.same(names, "thinking status tool_call permission")
	var q session.Question
	r.must(json.Unmarshal([]byte(asked.data), &q))
	r.same(q.Call.Tool+string(q.Call.Arguments), `mine__echo{"a":1}`)
	r.want(404, "ann", "POST "+path+"/permissions/c", `{"allow":true}`)
	r.want(400, "ann", "POST "+path+"/permissions/"+q.ID, `{}`)
	r.want(204, "ann", "POST "+path+"/permissions/"+q.ID, `{"allow":true}`)
	r.want(404, "ann", "POST "+path+"/permissions/"+q.ID, `{"allow":true}`)
	for _, s := range []*reader{early, r.listen("ann", path, asked.id)} {
		end, names := s.until("complete")
		r.same(names, "permission_result tool_result token status complete")
		r.has(end.data, `"text":"{\"a\":1}"`)
	}
	_, names = r.listen("ann", path, "0").until("tool_call")
	r.same(names, "thinking status tool_call")

	// A run that has been read is not taken for the next.
	waiting := r.listen("ann", path, "")
	r.want(202, "ann", "POST "+path+"/messages", `{"prompt":"two words"}`)
	_, names = waiting.until("complete")
	r.same(names, "token token status complete")
	for _, id := range []string{"OTHER-1", asked.id + "000", "1"} {
		r.want(410, "ann", "GET "+path+"/stream?after="+id, "")
	}
	r.has(r.want(200, "ann", "GET "+path+"/messages?from=4&limit=1", ""), `"two words"}],"time"`)
	r.has(r.want(200, "ann", "GET "+path+"?limit=2", ""), `"next":2`)
	r.has(r.want(200, "ann", "GET /conversations", ""), `"title":"call mine__echo"`)
}

func TestAnothersConversationIsNotThere(t *testing.T) {
	r := newRig(t, config.Conversations{})
	path := r.create("ann")
	s := r.start("ann", path, `{"prompt":"call mine__echo"}`)
	asked, _ := s.until("permission")
	var q session.Question
	r.must(json.Unmarshal([]byte(asked.data), &q))
	id, absent := strings.TrimPrefix(path, "/conversations/"), "00000000-0000-4000-8000-000000000000"
	for _, pattern := range Routes() {
		at := func(id string) string { return strings.NewReplacer("{id}", id, "{question}", q.ID).Replace(pattern) }
		r.want(401, "", at(id), "")
		if strings.Contains(pattern, "{id}") {
			r.same(r.want(404, "bob", at(id), `{"allow":true}`), strings.ReplaceAll(r.want(404, "bob", at(absent), `{"allow":true}`), absent, id))
		}
	}
	r.same(r.want(200, "bob", "GET /conversations", ""), `{"conversations":[]}`+"\n")
	r.want(204, "ann", "POST "+path+"/permissions/"+q.ID, `{"allow":false}`)
	end, _ := s.until("complete")
	r.has(end.data, "The user did not allow")

	r.settings.Store(&config.Conversations{})
	r.has(r.want(404, "ann", "GET "+path, ""), "conversations.enabled")
}

func TestACallerGetsNoMoreThanTheOperatorGives(t *testing.T) {
	r := newRig(t, config.Conversations{})
	path := r.create("ann")
	edits := config.Conversations{MaxMode: agent.ModeAcceptEdits, Allow: []string{"mine__e*"}, Models: []string{"m/small*"}}
	for _, c := range []struct {
		settings        config.Conversations
		refused, passed []string
	}{
		{config.Conversations{},
			[]string{`"mode":"accept-edits"`, `"allow":["mine__echo"]`, `"allow":["fs__write"]`, `"allow":["notes__a","*"]`, `"allow":["notes_*"]`,
				`"limits":{"turns":11}`, `"limits":{"tokens":2000000000}`, `"limits":{"cost":1.5}`, `"model":"m/dear"`},
			[]string{`"mode":"plan"`, `"allow":["notes__a*"]`, `"limits":{"turns":10}`, `"model":"m/listed"`, `"model":"m/"`}},
		{edits, []string{`"mode":"bypass"`, `"allow":["mine__*"]`, `"model":"m/listed"`},
			[]string{`"mode":"accept-edits"`, `"allow":["mine__echo","fs__write"]`, `"model":"m/small2"`}},
		{config.Conversations{MaxMode: agent.ModeBypass}, nil, []string{`"mode":"bypass"`, `"allow":["*"]`}},
		{config.Conversations{MaxMode: agent.ModePlan}, []string{`"mode":"default"`}, nil},
	} {
		r.set(c.settings)
		for _, more := range c.refused {
			r.has(r.want(403, "ann", "POST "+path+"/messages", `{"prompt":"hi",`+more+`}`), "operator")
		}
		for _, more := range c.passed {
			r.has(r.run("ann", path, `{"prompt":"hi",`+more+`}`), `"text":"hi"`)
		}
	}
	r.has(r.run("ann", path, `{"prompt":"call mine__echo"}`), "plan mode has only")
	r.has(r.want(200, "ann", "GET /conversations/info", ""), `"mode":"plan"`)

	r.set(config.Conversations{MaxMode: agent.ModeBypass})
	r.has(r.run("ann", path, `{"prompt":"call mine__echo","ask":false}`), "nobody can be asked")
	small := r.create("small")
	r.has(r.run("small", small, `{"prompt":"call mine__echo","mode":"bypass"}`), `"text":"{\"a\":1}"`)
	r.has(r.run("small", small, `{"prompt":"call theirs__echo","mode":"bypass"}`), "There is no tool named")

	r.must(r.host.Runtime.Reconfigure(nil, runtime.Policy{Plugins: []runtime.Plugin{{
		Name: "private", Events: []string{"tool.done"}, Tools: []string{"*"},
		Hook: func(context.Context, *runtime.Event) (v runtime.Verdict, _ error) { return v, nil },
	}}}))
	r.same(len(r.host.Runtime.Plugins()), 1)
	info := r.want(200, "small", "GET /conversations/info?model=m/dear", "")
	for _, want := range []string{`{"problem":"This server does not offer`, `"tools":1,`, `"plugins":[]`} {
		r.has(info, want)
	}
}

func TestBadRequests(t *testing.T) {
	r := newRig(t, config.Conversations{})
	path := r.create("ann")
	for body, want := range map[string]string{
		``: "prompt is empty", `[]`: "one JSON object", `{}{}`: "one JSON object", `{"prompt"`: "does not fit", `{"prompt":1}`: "prompt cannot be a JSON number",
		`{"Caller":"bob"}`: "unknown field", `{"prompt":"a","mode":"x"}`: "no permission mode", `{"prompt":"a","limits":{"turns":-1}}`: "negative",
	} {
		r.has(r.want(400, "ann", "POST "+path+"/messages", body), want)
	}
	r.want(413, "ann", "POST "+path+"/messages", `{"prompt":"`+strings.Repeat("x", maxMessage)+`"}`)
	r.want(413, "ann", "POST /conversations", `{"title":"`+strings.Repeat("x", maxBody)+`"}`)
	r.has(r.want(201, "ann", "POST /conversations", `{"title":" a\n b"}`), `"title":"a b"`)
	for _, query := range []string{"?limit=1001", "?cursor=x", strings.TrimPrefix(path, prefix) + "?from=-1"} {
		r.want(400, "ann", "GET /conversations"+query, "")
	}
	r.want(405, "ann", "PUT "+path, "")
	r.want(404, "ann", "GET "+path+"/x", "")
	r.want(404, "ann", "GET /conversations/%00%ff", "")
	r.must(r.host.DB.Close())
	r.same(strings.Contains(r.want(503, "ann", "GET "+path, ""), "forge.db"), false)
}

func TestAQuestionTimesOutAsADenial(t *testing.T) {
	r := newRig(t, config.Conversations{AskTimeout: time.Millisecond})
	s := r.start("ann", r.create("ann"), `{"prompt":"call mine__echo"}`)
	settled, _ := s.until("permission_result")
	r.has(settled.data, `"allow":false`)
	result, _ := s.until("tool_result")
	r.has(result.data, "did not allow")
}

func TestRunsAndStreamsAreBounded(t *testing.T) {
	r := newRig(t, config.Conversations{Runs: 2, RunsPerCaller: 1})
	path, second := r.create("ann"), r.create("ann")
	s := r.start("ann", path, hang)
	s.until("token")
	r.want(409, "ann", "POST "+path+"/messages", hang)
	r.want(429, "ann", "POST "+second+"/messages", hang)
	r.want(202, "bob", "POST "+r.create("bob")+"/messages", hang)
	r.want(503, "cy", "POST "+r.create("cy")+"/messages", hang)

	r.has(r.want(200, "ann", "POST "+path+"/cancel?after="+r.find(path[len(prefix)+1:]).id(99), ""), "false")
	r.has(r.want(200, "ann", "POST "+path+"/cancel", ""), "true")
	end, _ := s.until("complete")
	r.has(end.data, `"text":"Half"`)
	r.has(end.data, `"code":"canceled"`)
	r.has(r.want(200, "ann", "POST "+path+"/cancel", ""), "false")
	r.want(202, "ann", "POST "+second+"/messages", hang)

	for range maxCallerStreams - 1 {
		r.listen("ann", path, "")
	}
	r.want(429, "ann", "GET "+path+"/stream", "")
}

func TestAReaderThatStallsLosesEventsAndHoldsNothingUp(t *testing.T) {
	r := newRig(t, config.Conversations{})
	path := r.create("ann")
	r.listen("ann", path, "") // never read again
	r.has(r.run("ann", path, `{"prompt":"flood"}`), "stream_cut")
	_, names := r.listen("ann", path, "0").until("complete")
	if n := strings.Count(names, "thinking"); !strings.HasPrefix(names, "gap ") || n < 40 || n > 43 {
		t.Errorf("a late reader got %s", names)
	}
}

func TestAQuestionOutlastsAGap(t *testing.T) {
	f := &feed{asked: &question{Question: session.Question{ID: "q"}, event: 2}, dropped: 3}
	if frames, _, _ := f.after(1); !strings.Contains(fmt.Sprintf("%s", frames), "event: permission\ndata: {\"id\":\"q\"}") {
		t.Errorf("got %s", frames)
	}
}

func TestIdleFeedsAreBounded(t *testing.T) {
	a := New(t.Context(), Options{})
	a.use("busy")
	for i := range 2 * maxIdle {
		f := a.use(fmt.Sprint(i))
		f.publish("token", i)
		a.leave(f)
	}
	if len(a.feeds) != maxIdle+1 || a.feeds["busy"] == nil || a.feeds["0"] != nil {
		t.Errorf("%d feeds are kept", len(a.feeds))
	}
}

func TestShutdownAndDeletionEndRuns(t *testing.T) {
	r := newRig(t, config.Conversations{})
	deleted, kept := r.create("ann"), r.create("ann")
	s := r.start("ann", deleted, hang)
	s.until("token")
	r.want(204, "ann", "DELETE "+deleted, "")
	last, _ := s.until("complete")
	r.has(last.data, "was deleted")
	r.same(<-s.events, event{})

	s = r.start("ann", kept, hang)
	s.until("token")
	r.must(r.Shutdown(context.Background()))
	r.has(r.want(200, "ann", "GET "+kept, ""), `"text":"Half"`)
	last, _ = s.until("complete")
	r.has(last.data, "shutting down")
	r.same(<-s.events, event{})
	r.want(503, "ann", "POST "+kept+"/messages", hang)
}

func TestReplicasTakeTurns(t *testing.T) {
	t.Parallel()
	one := newRig(t, config.Conversations{})
	two := replica(t, config.Conversations{}, one.file)
	path := one.create("ann")
	s := one.start("ann", path, hang)
	token, _ := s.until("token")
	two.want(409, "ann", "POST "+path+"/messages", hang)
	two.want(410, "ann", "GET "+path+"/stream?after="+token.id, "")
	two.has(two.want(200, "ann", "POST "+path+"/cancel", ""), "true")
	end, _ := s.until("complete")
	one.has(end.data, `"code":"canceled"`)
	two.has(two.run("ann", path, `{"prompt":"next"}`), `"text":"next"`)
	one.has(one.want(200, "ann", "GET "+path, ""), `"entries":4`)
}
