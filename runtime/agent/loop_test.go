package agent_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

var hello = agent.Request{Prompt: "hello"}

func TestAModelCallsAWasmToolAndAnswers(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	r := s.run(agent.Request{Prompt: "hello", Language: "French"}, says("One moment.", `echo__say {"n": 12345678901234567890}`), says("Done."))
	s.has(s.results(1), "12345678901234567890")
	s.has([]string{s.asked[0].System}, "French")
	s.same(fmt.Sprintf("%s %s %d %v %.2f %d", r.Text, r.Stop, r.Turns, r.Usage, r.Cost, r.Context), "Done. end 2 {200 0 0 20 0} 0.24 110")
	var types []string
	for _, e := range s.events {
		types = append(types, e.Type)
	}
	s.same(types, "[text status tool_call tool_result text status]")

	s.run(agent.Request{Prompt: "more"}, says("No."))
	s.same(len(s.asked[0].Messages), 5)
}

func TestFailuresGoBackToTheModel(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.must(runtime.Register(s.rt, "go", "add", "", func(context.Context, struct{ A int }) (int, error) { return 0, errors.New("no sums today") }))
	s.run(hello, calls(`fs__write {"a": `, `fs__write [1]`, `fs__write {"a":1,"a":2}`, `no.such {}`, `go__add {"A":"x"}`, `go__add {"A":1}`, `fs__read`), says("Sorry."))
	s.has(s.results(1), `!You wrote: {"a":`, "!not an object", "!one JSON object", "!no tool named", "!Invalid arguments", "!no sums today", "{}")
	s.same(s.ran, "[fs__read]")
	if _, err := json.Marshal(s.events); err != nil {
		t.Error(err)
	}

	s.run(hello, calls(`fs__read {}`, `fs__write`).then(model.Event{Type: model.EventStop, Stop: model.StopLength}), says("Sorry."))
	s.has(s.results(1), "{}", "!in the middle of this call")
}

func TestCallsRunTogetherButEditsInOrder(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	var together sync.WaitGroup
	together.Add(3)
	var order []string
	s.hold = func(_ context.Context, call string) {
		if call != `fs__write{"n":2}` {
			together.Done()
			together.Wait()
		}
		if strings.HasPrefix(call, "fs__write") {
			order = append(order, call)
		}
	}
	s.run(hello, calls(`fs__write {"n":1}`, `fs__write {"n":2}`, `app__deploy {"n":3}`, `app__look {"n":4}`), says("Done."))
	s.has(s.results(1), "1", "2", "3", "4")
	s.has(order, "1", "2")
}

func TestLongOutputIsCutInTheMiddle(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.must(runtime.Register(s.rt, "go", "long", "", func(_ context.Context, in struct{ N int }) (string, error) {
		return "<" + strings.Repeat("語", in.N-2) + ">", nil
	}))
	s.run(hello, calls(`go__long {"N":30000}`, `go__long {"N":50000}`), says("Done."))
	whole, cut := s.results(1)[0], s.results(1)[1]
	s.same(utf8.RuneCountInString(whole), 30000)
	s.same(cut, "<"+strings.Repeat("語", 14999)+"\n\n[... 20000 characters left out ...]\n\n"+strings.Repeat("語", 14999)+">")
}

func TestLimits(t *testing.T) {
	for name, l := range map[string]agent.Limits{"turns": {Turns: 2}, "tokens": {Tokens: 111}, "cost": {Cost: 0.13}} {
		for _, byOperator := range []bool{false, true} {
			s, req := newStage(t, runtime.Policy{}), agent.Request{Prompt: "go", Limits: l}
			if byOperator {
				s.settings.Limits, req.Limits = l, agent.Limits{Turns: 50, Tokens: 1e6, Cost: 100}
			}
			r, err := s.try(t.Context(), req, says("First.", "fs__read"), calls("fs__read"))
			if !errors.Is(err, agent.ErrLimit) || !strings.Contains(err.Error(), "agent.limits."+name) || r.Text != "" && r.Text != "First." {
				t.Errorf("%s: got %q and %v", name, r.Text, err)
			}
			s.run(agent.Request{}, says("Resumed."))
		}
	}
	s := newStage(t, runtime.Policy{})
	if _, err := s.try(t.Context(), agent.Request{Prompt: "go", Model: "unpriced", Limits: agent.Limits{Cost: 1}}); !errors.Is(err, model.ErrSetting) {
		t.Errorf("a limit on an unknown cost gave %v", err)
	}
	// A service that counts nothing, or backwards, does not get round a limit.
	free := calls("fs__read").then(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: -5}})
	if _, err := s.try(t.Context(), agent.Request{Prompt: "go", Limits: agent.Limits{Tokens: 20}}, free); !errors.Is(err, agent.ErrLimit) {
		t.Errorf("got %v", err)
	}
}

func TestBadRequestsSaveNothing(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	for want, req := range map[string]agent.Request{
		"prompt is empty": {Prompt: " "}, "permission mode": {Prompt: "x", Mode: "yolo"}, "negative": {Prompt: "x", Limits: agent.Limits{Turns: -1}},
		"model_aliases.absent": {Prompt: "x", Model: "absent"}, "no agent named": {Prompt: "x", Agent: "who"}, "no skill named": {Prompt: "/what now"},
		"4 MiB": {Prompt: strings.Repeat("x", 4<<20+1)}, "nothing to summarize": {Compact: true},
	} {
		if _, err := s.try(t.Context(), req); err == nil || !strings.Contains(err.Error(), want) || len(s.conv.Entries) > 0 {
			t.Errorf("%s: got %v and %d entries", want, err, len(s.conv.Entries))
		}
	}
	s.run(agent.Request{Prompt: "/etc/hosts is what?"}, says("A file."))
}

func TestARefusalMakesNoCall(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	r, err := s.try(t.Context(), hello, says("I won't.", "fs__write").then(model.Event{Type: model.EventStop, Stop: model.StopRefusal}))
	if !errors.Is(err, model.ErrRefused) || r.Text != "I won't." || s.ran != nil {
		t.Errorf("got %+v and %v, and ran %v", r, err, s.ran)
	}
}

func TestAnInterruptKeepsThePartialAnswer(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	ctx, cancel := context.WithCancel(t.Context())
	r, err := s.try(ctx, hello, func(ctx context.Context, _ *model.Request, emit func(model.Event)) error {
		emit(model.Event{Type: model.EventText, Text: "Half a"})
		emit(model.Event{Type: model.EventToolCall, ID: "x", Name: "fs__write", Text: "{"})
		cancel()
		return ctx.Err()
	})
	if !errors.Is(err, context.Canceled) || r.Text != "Half a" || r.Usage.Output == 0 {
		t.Fatalf("got %+v and %v", r, err)
	}
	s.run(agent.Request{}, says("thought."))
	s.has([]string{s.heard(0)}, "Half a")
}

func TestAConversationResumesFromEveryEntry(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	var saved []agent.Entry
	s.conv.Save = func(_ context.Context, i int, e agent.Entry) error {
		stored, _ := json.Marshal(e)
		saved = append(saved, agent.Entry{})
		return json.Unmarshal(stored, &saved[i])
	}
	s.run(hello, calls("app__deploy", "fs__write"), says("Done."))
	s.same(len(saved), 5)
	for n := 1; n <= len(saved); n++ {
		for _, prompt := range []string{"", "and now?"} {
			s.conv = &agent.Conversation{Entries: slices.Clone(saved[:n])}
			s.run(agent.Request{Prompt: prompt}, says("Fine."))
			s.same(strings.Count(s.heard(0), "may or may not"), map[int]int{2: 2, 3: 1}[n])
			s.same(s.ran, "[]")
		}
	}
}

func TestAnInterruptedCallIsRecorded(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	ctx, cancel := context.WithCancel(t.Context())
	s.hold = func(ctx context.Context, _ string) { cancel(); <-ctx.Done() }
	s.conv.Save = func(ctx context.Context, _ int, _ agent.Entry) error { return ctx.Err() }
	if r, err := s.try(ctx, hello, says("Writing.", "fs__write", "fs__write")); !errors.Is(err, context.Canceled) || r.Text != "Writing." {
		t.Fatalf("got %+v and %v", r, err)
	}
	s.run(agent.Request{}, says("Fine."))
	s.has(s.results(0), "!cancel", "!was not made")
}

func TestNoCallIsMadeThatCouldNotBeSaved(t *testing.T) {
	s, full := newStage(t, runtime.Policy{}), errors.New("the disk is full")
	s.conv.Save = func(_ context.Context, i int, _ agent.Entry) error { return map[bool]error{true: full}[i > 0] }
	if _, err := s.try(t.Context(), hello, calls("fs__write")); !errors.Is(err, full) || s.ran != nil {
		t.Errorf("got %v, and ran %v", err, s.ran)
	}
}

func TestThinkingGoesOnlyToItsOwnModel(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.run(hello, says("Hi.").then(model.Event{Type: model.EventThinking, Text: "hmm", Signature: "sealed"}))
	s.run(hello, says("Hi."))
	s.has([]string{s.heard(0)}, "sealed")
	s.run(agent.Request{Prompt: "x", Model: "other"}, says("Hi."))
	if heard := s.heard(0); strings.Contains(heard, "hmm") || strings.Contains(heard, "sealed") {
		t.Error(heard)
	}
}

func TestALargeCatalogIsSearched(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.settings = agent.Settings{SearchAbove: 2}
	var asked []string
	s.run(agent.Request{Prompt: "go", Tools: []string{"app__*", "echo__*"}, Ask: func(_ context.Context, c agent.Call) bool {
		asked = append(asked, c.Tool+string(c.Arguments))
		return true
	}}, calls(`search_tools {"query":"changes"}`, `call_tool {"name":"app__deploy","arguments":{"n":1}}`, `call_tool {"name":"fs__write"}`,
		`call_tool {"name":"call_tool","arguments":{"name":"fs__write"}}`, `call_tool {}`, `call_tool {"name":"app__look","arguments":null}`), says("Done."))
	s.same(s.offered(0), "call_tool search_tools")
	s.has(s.results(1), "app__deploy", `{"n":1}`, "!not among the tools", "!no tool named", "!needs the name", "{}")
	s.same(asked, `[app__deploy{"n":1}]`)
	s.same(strings.Contains(s.results(1)[0], "fs__write"), false)
}

func TestCompaction(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.window = 1000
	s.run(agent.Request{Prompt: "my name is in the first message"}, says("Noted."))
	nearlyFull := calls(`echo__say {"fresh":true}`).then(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: 850, Output: 10}})
	r := s.run(agent.Request{Prompt: "the task"}, nearlyFull, says("THE SUMMARY"), says("Done."))
	s.has([]string{s.heard(1), s.offered(1)}, "first message", "")
	s.has([]string{s.heard(2), s.heard(2), s.results(2)[0]}, "THE SUMMARY", "the task", "fresh")
	s.same(strings.Contains(s.heard(2), "first message"), false)
	s.same(s.answered()+r.Text, "Done.Done.")
	s.same(len(s.conv.Entries), 7) // nothing is lost

	// The window is smaller than the settings say.
	s.run(hello, fails(model.ErrContext), fails(model.ErrContext), says("SHORTER"), says("Done."))
	s.has([]string{s.heard(3)}, "SHORTER")
	if _, err := s.try(t.Context(), hello, fails(model.ErrContext), says("SHORTEST"), fails(model.ErrContext)); !errors.Is(err, model.ErrContext) {
		t.Errorf("got %v", err)
	}

	s.run(hello, says("Hi."))
	if _, err := s.try(t.Context(), agent.Request{Compact: true}, says(" ")); !errors.Is(err, model.ErrReply) {
		t.Errorf("an empty summary gave %v", err)
	}
	s.run(agent.Request{Compact: true, Prompt: "keep the names"}, says("BY HAND"))
	s.has([]string{s.heard(0)}, "keep the names")
	s.run(hello, says("Hi."))
	s.same(len(s.asked[0].Messages), 1)
	s.has([]string{s.heard(0)}, "BY HAND")
}

func TestARefusalsCallsAreNotKept(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	_, err := s.try(t.Context(), hello, says("No.", "app__deploy").then(model.Event{Type: model.EventStop, Stop: model.StopRefusal}))
	s.same(errors.Is(err, model.ErrRefused), true)
	s.run(hello, says("Yes."))
	s.same(strings.Contains(s.heard(0), "app__deploy"), false)
}

func TestARequestCanRaiseOnlyTheDefaultTurns(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	req := agent.Request{Prompt: "go", Limits: agent.Limits{Turns: 101}}
	s.run(req, append(slices.Repeat([]step{calls("app__look")}, 100), says("Done."))...)
	s.settings.Limits.Turns = 1
	_, err := s.try(t.Context(), req, calls("app__look"))
	s.same(errors.Is(err, agent.ErrLimit), true)
}

func TestACancelledRequestIsNotFree(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	ctx, cancel := context.WithCancel(t.Context())
	r, _ := s.try(ctx, agent.Request{Prompt: strings.Repeat("abc", 5000)}, func(context.Context, *model.Request, func(model.Event)) error {
		cancel()
		return ctx.Err()
	})
	s.same(r.Usage.Input > 5000 && r.Cost > 5, true)
}

func TestReadsAndEditsKeepTheirOrder(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	// Each call gives those after it time to overtake.
	var started atomic.Int32
	s.hold = func(context.Context, string) { time.Sleep(time.Duration(4-started.Add(1)) * 10 * time.Millisecond) }
	s.run(hello, calls("fs__read", "fs__write", "fs__read", "fs__write"), says("Done."))
	s.same(s.ran, "[fs__read fs__write fs__read fs__write]")
}

func TestCompactionKeepsLargeUnreadResults(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.window = 20_000
	long := strings.Repeat("x", 12_000)
	s.run(hello, calls(`app__look {"a":"`+long+`"}`).then(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: 15_000}}), says("SUMMARY"), says("Done."))
	s.has(s.results(2), long)
}

func TestAPatternThatMatchesNothingIsTold(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	s.run(agent.Request{Prompt: "go", Tools: []string{"fs__*", "Read"}}, says("Done."))
	s.has([]string{s.events[0].Text, s.events[1].Text}, `No tool matches "Read"`, "Done.")
}
