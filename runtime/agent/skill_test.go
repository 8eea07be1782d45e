package agent_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

func withSkills(t *testing.T) *stage {
	return newStage(t, runtime.Policy{},
		"review", "---\ndescription: Reviews code\nallowed-tools: Read, app__look, Write(docs)\nmodel: small\nmax-turns: 2\n---\nReview $ARGUMENTS on ${CLAUDE_MODEL}.",
		"wide", "---\ndescription: Wants it all\nallowed-tools: '*'\nmax-turns: 99\n---\nDo anything.",
		"secret", "---\ndescription: For users\ndisable-model-invocation: true\n---\nHush.",
		"lost", "---\ndescription: Has no model\nmodel: absent\n---\nUNSEEN",
		"apart", "---\ndescription: Forks\ncontext: fork\nallowed-tools: Read\n---\nStudy $ARGUMENTS.",
		"hired", "---\ndescription: Has an agent\ncontext: agent\nagent: scout\n---\nScout $ARGUMENTS.")
}

func TestASlashCommandEnforcesTheSkill(t *testing.T) {
	s := withSkills(t)
	_, err := s.try(t.Context(), agent.Request{Prompt: "/review main.go"}, calls("fs__read", "fs__write", `skills__read {"skill":"wide"}`), calls("fs__write"))
	if !errors.Is(err, agent.ErrLimit) || !strings.Contains(err.Error(), "skill review is at its limit of turns, which is 2") {
		t.Errorf("got %v", err)
	}
	s.has([]string{s.heard(0), s.asked[0].Model, s.conv.Entries[0].Typed}, "Review main.go on usual.", "small", "/review main.go")
	s.same(s.offered(0)+", "+s.offered(1), "app__look fs__read skills__read skills__run, app__look fs__read skills__read skills__run")
	s.same(s.ran, "[fs__read]")

	// Resuming is no way out, and the next prompt is.
	s.run(agent.Request{}, calls("fs__write"), says("Denied."))
	s.same(s.ran, "[]")
	s.run(agent.Request{}, calls("fs__write"), says("Denied."))
	s.same(s.ran, "[]")
	s.run(hello, calls("fs__write"), says("Done."))
	s.same(s.asked[0].Model+" "+s.ran[0], "usual fs__write")

	if _, err := s.try(t.Context(), agent.Request{Prompt: "/reveiw"}); err == nil || !strings.Contains(err.Error(), "Did you mean review?") {
		t.Errorf("got %v", err)
	}
	s.run(agent.Request{Prompt: "/secret"}, says("Done."))
}

func TestAModelChoosesASkill(t *testing.T) {
	s := withSkills(t)
	s.run(agent.Request{Prompt: "go", Mode: agent.ModeDefault, Allow: []string{"fs__*"}},
		calls(`skills__read {"skill":"secret"}`, `skills__read {"skill":"lost"}`, `skills__read {"skill":"review","path":"./SKILL.md","arguments":"x"}`),
		calls("fs__write"), says("Done."))
	s.has([]string{s.asked[0].System}, `review: "Reviews code"`)
	s.same(strings.Contains(s.asked[0].System, "secret"), false)
	s.has(s.results(1), "!Only the user", "!model_aliases.absent", "Review x")
	s.has(s.results(2), "!not among the tools")
	s.same(s.asked[0].Model+" "+s.asked[1].Model, "usual small")
}

func TestASkillWorksApart(t *testing.T) {
	s := withSkills(t)
	s.settings.Agents = []agent.Definition{{Name: "scout", Prompt: "You scout.", Model: "tiny", Tools: []string{"app__*"}}}
	s.run(agent.Request{Prompt: "PRIVATE"}, calls(`skills__read {"skill":"apart","arguments":"owls"}`),
		says("WORKING", "fs__read", "fs__write", `skills__read {"skill":"apart"}`), says("Owls hoot."), calls("fs__write"), says("Done."))
	s.has([]string{s.heard(1)}, "Study owls.")
	s.has(s.results(2), "{}", "!not among the tools", "!already")
	s.has(s.results(3), "Owls hoot.")
	s.same(strings.Contains(s.heard(1), "PRIVATE") || strings.Contains(s.heard(3), "WORKING"), false)
	s.same(s.ran, "[fs__read fs__write]")
	s.same(s.answered(), "Done.")

	r := s.run(agent.Request{Prompt: "/hired hills"}, says("All clear."))
	s.same([]string{s.asked[0].System, s.asked[0].Model, s.offered(0), r.Text, s.answered()}, "[You scout. tiny app__deploy app__look All clear. All clear.]")
	s.run(hello, says("Hi."))
	s.has([]string{s.heard(0), s.heard(0)}, "/hired hills", "All clear.")

	// An agent cannot gain a tool by way of a skill.
	s.settings.Agents = append(s.settings.Agents, agent.Definition{Name: "narrow", Tools: []string{"skills__read", "app__look"}})
	s.run(agent.Request{Prompt: "go", Agent: "narrow"}, calls(`skills__read {"skill":"hired"}`), says("None."), says("Done."))
	s.same(s.offered(1), "app__look")
}

func TestWhatWorksApartStartsAgainWhenResumed(t *testing.T) {
	s := withSkills(t)
	s.settings.Agents = []agent.Definition{{Name: "one", Tools: []string{"app__look"}}, {Name: "flow", Steps: []string{"one"}}}
	for _, c := range []struct{ agent, prompt, heard, offered string }{
		{"", "/apart owls", "Study owls.", "fs__read skills__read skills__run"}, {"flow", "A task", "A task", "app__look"},
	} {
		_, _ = s.try(t.Context(), agent.Request{Prompt: c.prompt, Agent: c.agent}, fails(model.ErrCut))
		s.run(agent.Request{Agent: c.agent}, says("Done."))
		s.same(s.asked[0].Messages[0].Text()+s.offered(0), c.heard+c.offered)
	}
	_, err := s.try(t.Context(), agent.Request{Prompt: "/apart", Agent: "flow"})
	s.same(errors.Is(err, runtime.ErrInvalidArguments), true)
}
