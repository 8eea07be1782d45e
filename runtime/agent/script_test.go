package agent_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
	"github.com/forge-wasm/forge-wasm/skills"
)

// A step is one reply of the scripted model.
type step func(ctx context.Context, req *model.Request, emit func(model.Event)) error

func says(text string, calls ...string) step {
	return func(_ context.Context, _ *model.Request, emit func(model.Event)) error {
		emit(model.Event{Type: model.EventText, Text: text})
		for i, c := range calls {
			name, arguments, _ := strings.Cut(c, " ")
			emit(model.Event{Type: model.EventToolCall, Index: i, ID: fmt.Sprint("c", i), Name: name, Text: arguments})
		}
		emit(model.Event{Type: model.EventUsage, Usage: model.Usage{Input: 100, Output: 10}})
		emit(model.Event{Type: model.EventStop, Stop: model.StopEnd})
		return nil
	}
}

func calls(calls ...string) step { return says("", calls...) }

// then adds events to a step's.
func (s step) then(events ...model.Event) step {
	return func(ctx context.Context, req *model.Request, emit func(model.Event)) error {
		err := s(ctx, req, emit)
		for _, e := range events {
			emit(e)
		}
		return err
	}
}

func fails(code model.Code) step {
	return func(context.Context, *model.Request, func(model.Event)) error {
		return &model.Error{Code: code, Message: string(code)}
	}
}

// stage is a runtime and an agent whose models follow one script.
type stage struct {
	*testing.T
	rt       *runtime.Runtime
	agent    *agent.Agent
	settings agent.Settings
	conv     *agent.Conversation
	window   int

	mu     sync.Mutex
	steps  []step
	asked  []*model.Request
	ran    []string
	events []agent.Event
	// hold, if set, runs inside each of the tools of fs and app.
	hold func(ctx context.Context, tool string)
}

// newStage has the Wasm tool echo__say, the Go tools fs__read, fs__write, app__look and
// app__deploy, and the given skills.
func newStage(t *testing.T, policy runtime.Policy, skillFiles ...string) *stage {
	dir := t.TempDir()
	for pair := range slices.Chunk(skillFiles, 2) {
		path := filepath.Join(dir, pair[0], "SKILL.md")
		_ = os.MkdirAll(filepath.Dir(path), 0o755)
		if err := os.WriteFile(path, []byte(pair[1]), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	rt, err := runtime.New(t.Context(), runtime.Options{Policy: policy, Setup: func(ctx context.Context, rt *runtime.Runtime) {
		skills.Attach(ctx, rt, skills.Options{Settings: func() skills.Settings { return skills.Settings{Dirs: []string{dir}} }})
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = rt.Close() })
	s := &stage{T: t, rt: rt, conv: &agent.Conversation{ID: "talk"}, settings: agent.Settings{Mode: agent.ModeBypass}}
	s.must(rt.Load(t.Context(), "echo", wasmtest.Echo("say")))
	for source, names := range map[string][2]string{"fs": {"read", "write"}, "app": {"look", "deploy"}} {
		tools := []abi.Tool{{Name: names[0], Annotations: abi.Annotations{ReadOnlyHint: true}}, {Name: names[1], Description: "Changes " + source}}
		s.must(rt.Attach(source, abi.Manifest{ABI: 1, Tools: tools}, func(ctx context.Context, op string, body []byte) (abi.Status, []byte, error) {
			tool := source + "__" + strings.TrimPrefix(op, abi.OpTool)
			if s.hold != nil {
				s.hold(ctx, tool+string(body))
			}
			s.mu.Lock()
			defer s.mu.Unlock()
			s.ran = append(s.ran, tool)
			return abi.StatusOK, body, ctx.Err()
		}))
	}
	s.agent = agent.New(t.Context(), rt, agent.Options{Models: s.model, Settings: func() agent.Settings { return s.settings }})
	return s
}

func (s *stage) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// model prices each reply of says at $0.12.
func (s *stage) model(_ context.Context, name string) (*agent.Model, error) {
	m := &agent.Model{Provider: s, Name: name, ID: name, Context: s.window, Price: &model.Price{Input: 1000, Output: 2000}}
	switch name {
	case "":
		m.Name, m.ID = "usual", "usual"
	case "unpriced":
		m.Price = nil
	case "absent":
		return nil, &model.Error{Code: model.ErrSetting, Message: "Set model_aliases.absent."}
	}
	return m, nil
}

func (s *stage) Stream(ctx context.Context, req *model.Request, emit func(model.Event)) error {
	if why := malformed(req.Messages); why != "" {
		s.Errorf("an API would refuse the request: %s: %+v", why, req.Messages)
	}
	s.mu.Lock()
	s.asked = append(s.asked, req)
	next := fails(model.ErrInvalid)
	if len(s.steps) == 0 {
		s.Error("the model was asked once too often")
	} else {
		next, s.steps = s.steps[0], s.steps[1:]
	}
	s.mu.Unlock()
	return next(ctx, req, emit)
}

// malformed says how messages break the promises of [model.Request].
func malformed(messages []model.Message) string {
	if len(messages)%2 == 0 {
		return "the user does not have the first and the last word"
	}
	var waiting []string
	for i, m := range messages {
		if m.Role != []string{model.User, model.Assistant}[i%2] || len(m.Parts) == 0 {
			return "the roles do not alternate, or a message is empty"
		}
		for _, p := range m.Parts {
			switch {
			case p.Type == model.PartToolCall && json.Unmarshal([]byte(p.Arguments), new(map[string]any)) != nil, strings.ContainsAny(p.Name, " ."):
				return "a call is malformed"
			case p.Type == model.PartToolCall:
				waiting = append(waiting, p.ID)
			case p.Type == model.PartToolResult && len(waiting) > 0 && waiting[0] == p.ID:
				waiting = waiting[1:]
			case p.Type == model.PartToolResult, m.Role == model.User && len(waiting) > 0:
				return "a result is out of place"
			}
		}
		if m.Role == model.User && len(waiting) > 0 {
			return "a call has no result"
		}
	}
	return ""
}

// try runs a request, which must use up the steps.
func (s *stage) try(ctx context.Context, req agent.Request, steps ...step) (*agent.Result, error) {
	s.Helper()
	s.steps, s.asked, s.ran, s.events = steps, nil, nil, nil
	req.Conversation, req.OnEvent = s.conv, func(e agent.Event) { s.events = append(s.events, e) }
	result, err := s.agent.Run(ctx, &req)
	if len(s.steps) > 0 {
		s.Fatalf("%d replies were not asked for; the run ended with %v", len(s.steps), err)
	}
	return result, err
}

func (s *stage) run(req agent.Request, steps ...step) *agent.Result {
	s.Helper()
	result, err := s.try(s.Context(), req, steps...)
	s.must(err)
	return result
}

// results returns those in the last message of the nth request, with "!" before an error.
func (s *stage) results(n int) (all []string) {
	messages := s.asked[n].Messages
	for _, p := range messages[len(messages)-1].Parts {
		if p.Type == model.PartToolResult {
			all = append(all, map[bool]string{true: "!"}[p.IsError]+p.Text)
		}
	}
	return all
}

func (s *stage) offered(n int) string {
	var names []string
	for _, t := range s.asked[n].Tools {
		names = append(names, t.Name)
	}
	return strings.Join(names, " ")
}

// heard returns all the text of the nth request's messages.
func (s *stage) heard(n int) string { return fmt.Sprintf("%+v", s.asked[n].Messages) }

// answered returns the text that the user was shown as the answer.
func (s *stage) answered() (text string) {
	for _, e := range s.events {
		if e.Type == agent.EventText && e.Agent == "" {
			text += e.Text
		}
	}
	return text
}

// has wants each text to contain its part, and to be an error only if that starts with "!".
func (s *stage) has(texts []string, parts ...string) {
	s.Helper()
	if !slices.EqualFunc(texts, parts, func(text, part string) bool {
		rest, failed := strings.CutPrefix(part, "!")
		return strings.Contains(text, rest) && failed == strings.HasPrefix(text, "!")
	}) {
		s.Errorf("got %.300q, want %q", texts, parts)
	}
}

func (s *stage) same(got, want any) {
	s.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.Errorf("got %v, want %v", got, want)
	}
}
