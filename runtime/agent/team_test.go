package agent_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func withTeam(t *testing.T, plugins ...runtime.Plugin) *stage {
	s := newStage(t, runtime.Policy{Plugins: plugins})
	s.settings.Agents = []agent.Definition{
		{Name: "lead", Prompt: "You lead.", Tools: []string{}, Team: []string{"writer", "lead"}},
		{Name: "writer", Prompt: "You write.", Tools: []string{"Write"}, Model: "small", MaxTurns: 2},
		{Name: "critic", Prompt: "You judge."},
		{Name: "publish", Steps: []string{"writer", "critic"}},
		{Name: "ring", Steps: []string{"writer", "ring"}},
		{Name: "broken", Steps: []string{"writer", "nobody"}},
	}
	return s
}

func TestALeadCallsItsTeam(t *testing.T) {
	s := withTeam(t)
	lead := agent.Request{Prompt: "PRIVATE", Agent: "lead"}
	r := s.run(lead, calls(`agent__writer {"task":"a poem"}`, `agent__critic {"task":"x"}`, `agent__writer {}`),
		calls("fs__write", "app__deploy"), says("Roses."), says("Done."))
	s.same(s.offered(0)+", "+s.offered(1), "agent__writer, fs__write")
	s.same(s.asked[1].System+s.asked[1].Model+s.asked[1].Messages[0].Text(), "You write.smalla poem")
	s.has(s.results(3), "Roses.", "!no tool named", "!needs a task")
	s.same(fmt.Sprint(s.ran, s.answered(), r.Turns), fmt.Sprint([]string{"fs__write"}, "Done.", 4))
	var stored model.Usage
	for _, e := range s.conv.Entries {
		stored = stored.Plus(e.Usage)
	}
	s.same(stored, r.Usage)

	// A member is under the run's mode, tools and budget.
	for _, req := range []agent.Request{{Mode: agent.ModeDefault}, {Mode: agent.ModePlan}, {Tools: []string{"agent__*"}}} {
		req.Prompt = "go"
		s.run(req, calls(`agent__writer {"task":"x"}`), says("Trying.", "fs__write"), calls("fs__write"), says("Done."))
		s.same(s.ran, "[]")
		s.has(s.results(3), "!The agent writer is at its limit of turns, which is 2")
	}
	lead.Limits.Turns = 2
	if _, err := s.try(t.Context(), lead, calls(`agent__writer {"task":"x"}`), calls("fs__write")); !errors.Is(err, agent.ErrLimit) {
		t.Errorf("got %v", err)
	}
}

func TestAgentsNestOnlySoDeep(t *testing.T) {
	s := newStage(t, runtime.Policy{})
	var down, up []step
	for i := range 6 {
		s.settings.Agents = append(s.settings.Agents, agent.Definition{Name: fmt.Sprint("a", i), Tools: []string{}, Team: []string{"*"}})
		if i < 5 {
			down, up = append(down, calls(fmt.Sprintf(`agent__a%d {"task":"x"}`, i))), append(up, says("Up."))
		}
	}
	s.run(hello, append(down, up...)...)
	s.same(s.offered(3)+", "+s.offered(4), "agent__a3 agent__a4 agent__a5, ")
	s.has(s.results(5), "!no tool named")
}

func TestAWorkflowRunsInSequence(t *testing.T) {
	s := withTeam(t)
	publish := agent.Request{Prompt: "on owls", Agent: "publish"}
	r := s.run(publish, says("A DRAFT"), says("Good."))
	s.has([]string{s.heard(0), s.heard(1), s.heard(1), s.asked[1].System}, "on owls", "on owls", "A DRAFT", "You judge.")
	s.same(r.Text+s.answered()+s.conv.Entries[1].Text(), "Good.Good.Good.")

	if r, err := s.try(t.Context(), publish, says("A DRAFT"), fails(model.ErrAuth)); !errors.Is(err, model.ErrAuth) || r.Text != "A DRAFT" {
		t.Errorf("got %q and %v", r.Text, err)
	}
	for name, want := range map[string]string{"ring": "never end", "broken": `no agent named "nobody"`} {
		if _, err := s.try(t.Context(), agent.Request{Prompt: "x", Agent: name}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestPluginsHearTheLoop(t *testing.T) {
	var heard, narrowHeard []string
	hearing := func(into *[]string) func(context.Context, *runtime.Event) (runtime.Verdict, error) {
		return func(_ context.Context, e *runtime.Event) (v runtime.Verdict, _ error) {
			if a := e.Agent; a != nil && a.Conversation == "talk" && e.Caller == "me" {
				*into = append(*into, strings.TrimSpace(fmt.Sprintf("%s %s%s %.2f", e.Name, a.Agent, a.Member, a.Cost)))
			}
			return v, nil
		}
	}
	s := withTeam(t, runtime.Plugin{Name: "all", Events: []string{"agent.*", "model.*", "stream.*", "team.*", "workflow.*"}, Hook: hearing(&heard)},
		runtime.Plugin{Name: "narrow", Events: []string{"*"}, Tools: []string{"fs__*"}, Hook: hearing(&narrowHeard)})
	s.run(agent.Request{Prompt: "go", Caller: "me"}, calls(`agent__publish {"task":"x"}`), says("A"), says("B"), says("C"))
	s.same(strings.Join(heard, ", "), "agent.start  0.00, model.before  0.00, model.after  0.12, team.delegate publish 0.00, agent.start publish 0.00, "+
		"workflow.start publish 0.00, workflow.step publishwriter 0.00, agent.start writer 0.00, model.before writer 0.00, stream.text writer 0.00, "+
		"model.after writer 0.12, agent.end writer 0.12, workflow.step publishcritic 0.00, agent.start critic 0.00, model.before critic 0.00, "+
		"stream.text critic 0.00, model.after critic 0.12, agent.end critic 0.12, workflow.end publish 0.24, agent.end publish 0.24, "+
		"team.result publish 0.24, model.before  0.00, stream.text  0.00, model.after  0.12, agent.end  0.48")
	s.same(narrowHeard, "[]")

	narrow := runtime.Plugin{Name: "p", Events: []string{"model.*"}, Tools: []string{"fs__*"}}
	s.has([]string{fmt.Sprint((runtime.Policy{Plugins: []runtime.Plugin{narrow}}).Check())}, `needs the tools ["*"]`)
	s.same(errors.Is(s.rt.Raise(t.Context(), &runtime.Event{Name: abi.EventToolDone, Agent: &abi.AgentEvent{}}), runtime.ErrInvalidArguments), true)
}

func TestAPluginForbidsARequest(t *testing.T) {
	for want, p := range map[string]runtime.Plugin{
		"over budget": {Hook: func(context.Context, *runtime.Event) (runtime.Verdict, error) {
			return runtime.Verdict{Deny: "over budget"}, nil
		}},
		"failed":     {Hook: func(context.Context, *runtime.Event) (runtime.Verdict, error) { panic("oops") }},
		"cannot run": {Tools: []string{"*"}},
	} {
		p.Name, p.Events = "p", []string{abi.EventModelBefore}
		s := withTeam(t, p)
		if _, err := s.try(t.Context(), hello); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
		_, err := s.rt.Call(t.Context(), "fs__read", nil)
		s.must(err)
	}
}

func TestAWorkflowBoundsItsSteps(t *testing.T) {
	s := withTeam(t)
	s.settings.Agents = append(s.settings.Agents, agent.Definition{Name: "w5", Steps: []string{"critic"}, Tools: []string{"Read"}})
	for i := range 5 {
		s.settings.Agents = append(s.settings.Agents, agent.Definition{Name: fmt.Sprint("w", i), Steps: []string{fmt.Sprint("w", i+1)}})
	}
	s.run(agent.Request{Prompt: "go", Agent: "w2"}, says("Fine."))
	s.same(s.offered(0), "fs__read")
	if _, err := s.try(t.Context(), agent.Request{Prompt: "go", Agent: "w1"}); !errors.Is(err, agent.ErrLimit) {
		t.Errorf("five deep gives %v", err)
	}
}
