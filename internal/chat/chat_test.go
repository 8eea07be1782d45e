package chat

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/session"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// scripted is a session whose runs are a function. The tests in agenttest have real ones.
type scripted struct {
	session.Session
	send func(ctx context.Context, req *agent.Request) error
}

func (s scripted) Send(ctx context.Context, req *agent.Request) (*agent.Result, error) {
	return &agent.Result{}, s.send(ctx, req)
}

func (scripted) Info(_ context.Context, name string) (*session.Info, error) {
	if name == "missing" {
		return &session.Info{Problem: "Set the key."}, nil
	}
	return &session.Info{
		Model: &agent.Model{Name: "acme/big", Context: 1000}, Models: []string{"acme/big"}, Mode: agent.ModeDefault,
		Skills: []session.Skill{{Name: "mole", Description: "Digs\x1b[2J"}, {Name: "help", Description: "Hidden"}},
	}, nil
}

type user struct {
	*chat
	t *testing.T
}

func open(t *testing.T, send func(context.Context, *agent.Request) error, entries ...agent.Entry) user {
	u := user{newChat(t.Context(), scripted{send: send}, agent.Request{}, entries), t}
	u.Init()
	u.update(tea.WindowSizeMsg{Width: 70, Height: 24})
	u.see("acme/big")
	return u
}

func (u user) shown() string {
	lines, _ := u.screen()
	return bare(lines)
}

func (u user) until(what string, done func() bool) {
	u.t.Helper()
	for !done() {
		select {
		case msg := <-u.inbox:
			u.update(msg)
		case <-time.After(20 * time.Second):
			u.t.Fatalf("no %q in:\n%s", what, u.shown())
		}
	}
}

func (u user) see(text string) {
	u.t.Helper()
	u.until(text, func() bool { return strings.Contains(u.shown(), text) })
}

func (u user) press(codes ...rune) {
	for _, code := range codes {
		u.update(tea.KeyPressMsg{Code: code})
	}
}

func (u user) control(code rune) tea.Cmd {
	return u.update(tea.KeyPressMsg{Code: code, Mod: tea.ModCtrl})
}

func (u user) write(text string) {
	for _, r := range text {
		u.update(tea.KeyPressMsg{Code: r, Text: string(r)})
	}
}

func (u user) enter(text string) {
	u.write(text)
	u.press(tea.KeyEnter)
}

func (u user) pause() { u.update(rested{u.question, u.question.wait}) }

func callOf(tool string, arguments any) *agent.Call {
	data, _ := json.Marshal(arguments)
	return &agent.Call{ID: "1", Tool: tool, Arguments: data}
}

func asking(tools ...string) func(context.Context, *agent.Request) error {
	return func(ctx context.Context, req *agent.Request) error {
		var answers []bool
		for _, tool := range tools {
			answers = append(answers, req.Ask(ctx, *callOf(tool, struct{}{})))
		}
		req.OnEvent(agent.Event{Type: agent.EventText, Text: fmt.Sprint("answers ", answers)})
		return ctx.Err()
	}
}

func TestOnlyAKeyMeantForAQuestionAnswersIt(t *testing.T) {
	u := open(t, asking("a"))
	u.enter("go")
	u.see("Allow a?")
	first := rested{u.question, u.question.wait}
	u.write("y")
	u.update(first)
	u.enter("a")
	u.pause()
	u.update(tea.PasteMsg{Content: "y"})
	u.write("y")
	u.pause()
	u.update(tea.KeyPressMsg{Code: 'y', Text: "y", IsRepeat: true})
	u.pause()
	u.update(tea.WindowSizeMsg{Width: 10, Height: 3})
	u.write("y")
	u.pause()
	u.update(tea.WindowSizeMsg{Width: 70, Height: 24})
	u.write("y")
	u.pause()
	u.enter("actually")
	u.pause()
	u.enter("al")
	if u.question == nil {
		t.Fatalf("it was answered after %q", u.input.text)
	}
	u.pause()
	u.enter("no")
	u.see("answers [false]")
	u.see("> yayyyyyactuallyal")
}

func TestAlwaysIsForOneToolUntilReset(t *testing.T) {
	u := open(t, asking("a*", "a*", "ab"))
	u.enter("go")
	for _, step := range [][2]string{{"a*", "a"}, {"ab", "y"}} {
		u.see("Allow " + step[0] + "?")
		u.pause()
		u.enter(step[1])
	}
	u.see("answers [true true true]")
	u.until("the end", func() bool { return u.run == nil })
	u.enter("/permissions reset")
	u.enter("again")
	u.see("Allow a*?")
	u.press(tea.KeyEscape)
	u.see("answers [false false false]")
	u.see("Interrupted.")
}

func TestQuestionShowsEverything(t *testing.T) {
	for _, c := range []struct{ tool, arguments, want string }{
		{"fs__edit", `{"path":"a","old_text":"x\ny\n","new_text":"x\nz\n","replace_all":true}`, "path: a\nreplace_all: true\n  x\n- y\n+ z"},
		{"fs__edit", `{"old_text":"x\n","new_text":"x"}`, "  x\n-"},
		{"fs__edit", `{"old_text":"x","new_text":""}`, "- x"},
		{"fs__edit", `{"old_text":"x","new_text":"y","NEW_TEXT":"z"}`, "old_text: x\nnew_text: y\nNEW_TEXT: z"},
		{"fs__write", `{"path":"a","path":"b ","content":"c\n"}`, "path: a\npath: \"b \"\nIf the file exists, all that it has is replaced.\n+ c"},
		{"other", `{"a":"b\nc: d","e: f":[1]}`, "a:\n│ b\n│ c: d\n\"e: f\": [1]"},
		{"other", `{"a":"b\udb40\udc41\u200d"}`, `a: b\U000e0041\u200d`},
		{"other", `"text"`, `arguments: "text"`},
	} {
		q := newQuestion(agent.Call{Tool: c.tool, Arguments: []byte(c.arguments)})
		q.body.width, q.body.height = 60, 20
		if got, _ := q.body.view(); bare(got) != c.want {
			t.Errorf("%s gave\n%s\nwant\n%s", c.arguments, bare(got), c.want)
		}
	}
}

func TestLongQuestionScrollsToItsEnd(t *testing.T) {
	u := open(t, func(ctx context.Context, req *agent.Request) error {
		req.Ask(ctx, *callOf("fs__write", map[string]string{"content": "first\n" + strings.Repeat("line\n", 5000) + "last"}))
		return nil
	})
	u.enter("go")
	u.see("+ first")
	u.see("There is more")
	for range 400 {
		u.press(tea.KeyPgDown)
	}
	u.see("+ last")
	u.see("That is all")
}

func TestRunShowsProgressAndHoldsItsSettings(t *testing.T) {
	next := make(chan struct{})
	u := open(t, func(_ context.Context, req *agent.Request) error {
		call := callOf("slow", map[string]int{"n": 3})
		req.OnEvent(agent.Event{Type: agent.EventToolCall, Call: call})
		req.OnEvent(agent.Event{Type: agent.EventToolProgress, Call: call, Text: "1 of 3"})
		req.OnEvent(agent.Event{Type: agent.EventStatus, Status: &agent.Status{Context: 250, Cost: 0.5}})
		<-next
		req.OnEvent(agent.Event{Type: agent.EventToolResult, Call: call, Text: "1\n2\n3\n4\n5\n6"})
		return errors.New("cut off")
	})
	u.enter("go")
	u.see("○ slow n=3\n  1 of 3")
	u.see("default · acme/big · context 25% · $0.5000")
	u.enter("/mode plan")
	u.see(hintBusy)
	close(next)
	u.see("! cut off")
	u.see("✓ slow n=3\n  1\n  2\n  3\n  4\n  … 6 lines in all")
	u.control('o')
	u.see("  5\n  6")
	u.press(tea.KeyEnter)
	u.see("plan · acme/big · context 25% · $0.5000")
}

func TestScrollingHoldsItsPlace(t *testing.T) {
	u := open(t, nil)
	for i := range 50 {
		u.log.note(fmt.Sprint("note ", i))
	}
	u.see("note 49")
	u.press(tea.KeyPgUp)
	before := u.shown()
	u.log.note("newest")
	if u.see("More below"); u.shown() != before {
		t.Errorf("the screen moved:\n%s", u.shown())
	}
	u.press(tea.KeyPgDown, tea.KeyPgDown)
	for range maxBlocks {
		u.log.note("filler")
	}
	u.log.note("last")
	if u.see("last"); len(u.log.blocks) > maxBlocks {
		t.Errorf("there are %d blocks", len(u.log.blocks))
	}
}

func TestEditing(t *testing.T) {
	sent := make(chan string, 1)
	u := open(t, func(_ context.Context, req *agent.Request) error { sent <- req.Prompt; return nil })
	u.enter(`one 世👩‍👩‍👧x\`)
	u.update(tea.PasteMsg{Content: "\ttwo and three\r\nfour"})
	u.press(tea.KeyUp)
	u.control('e')
	u.control('w')
	u.control('a')
	u.press(tea.KeyLeft, tea.KeyLeft, tea.KeyBackspace)
	if _, cursor := u.screen(); cursor.X != 8 {
		t.Errorf("the cursor is in column %d", cursor.X)
	}
	u.update(tea.PasteMsg{Content: strings.Repeat("a", maxInput)})
	u.see("A message may have 4 MiB")
	u.press(tea.KeyEnter)
	const want = "one 世x\n\ttwo and \nfour"
	if got := <-sent; got != want {
		t.Errorf("sent %q", got)
	}
	u.write("draft")
	if u.press(tea.KeyUp); u.input.text != want {
		t.Errorf("Up gave %q", u.input.text)
	}
	if u.press(tea.KeyDown); u.input.text != "draft" {
		t.Errorf("Down gave %q", u.input.text)
	}
}

func TestCompletionAndMistakes(t *testing.T) {
	u := open(t, nil)
	u.write("/mo")
	u.see("› /mode   show or set when you are asked\n  /model  show or set the model\n  /mole   Digs\\x1b[2J")
	u.press(tea.KeyTab)
	u.write("a")
	u.press(tea.KeyTab, tea.KeyEnter)
	u.see("accept-edits · acme/big")
	for _, step := range [][2]string{
		{"/mode fast", `There is no mode "fast"`}, {"/model missing", "! Set the key."},
		{"/language " + strings.Repeat("x", 65), "may have 64 bytes"}, {"/hlep", "Did you mean /help?"},
	} {
		u.enter(step[0])
		u.see(step[1])
	}
	if r := u.request; r.Model != "" || r.Language != "" || r.Mode != agent.ModeAcceptEdits {
		t.Errorf("a mistake changed the settings: %+v", r)
	}
	if u.control('c') != nil || u.input.text != "" || u.control('c') != nil || u.control('c') == nil {
		t.Error("Ctrl-C should clear, warn, and then leave")
	}
}

func TestEarlierEntries(t *testing.T) {
	entry := func(role string, p model.Part) agent.Entry {
		return agent.Entry{Message: model.Message{Role: role, Parts: []model.Part{p}}}
	}
	skill := entry(model.User, model.Part{Type: model.PartText, Text: "Long instructions"})
	call := entry(model.Assistant, model.Part{Type: model.PartToolCall, ID: "1", Name: "dig", Arguments: "{}"})
	skill.Typed, call.Context, call.Cost = "/mole here", 100, 0.25
	u := open(t, nil, skill, call)
	u.see("> /mole here\n\n✗ dig\n  No result came.")
	u.see("context 10% · $0.2500")
	if u.press(tea.KeyUp); u.input.text != "/mole here" {
		t.Errorf("Up gave %q", u.input.text)
	}
}

func TestLogsStayOffTheTerminalAndNeverWait(t *testing.T) {
	var stderr strings.Builder
	u, logs := open(t, nil), &Logs{Otherwise: &stderr}
	logs.divert(u.inbox)
	for range 2 * cap(u.inbox) {
		_, _ = fmt.Fprintln(logs, "during")
	}
	u.see("during")
	logs.divert(nil)
	if _, _ = fmt.Fprint(logs, "after"); stderr.String() != "after" {
		t.Errorf("stderr has %.40q", stderr.String())
	}
}
