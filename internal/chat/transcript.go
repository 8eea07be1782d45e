package chat

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// transcript is the conversation as it is shown.
type transcript struct {
	pager
	// expanded shows more of each call.
	expanded bool
	// open has what each agent is in the middle of saying, and calls has those with no result yet.
	open  map[string]*speech
	calls map[callKey]*call
}

type speech struct {
	prose
	kind string
}

type callKey struct{ agent, id string }

func newTranscript() *transcript {
	return &transcript{pager: pager{width: minWidth}, open: map[string]*speech{}, calls: map[callKey]*call{}}
}

func (t *transcript) prompt(text string) { t.say((bold | blue).paint("> "), span{text, bold}) }
func (t *transcript) note(text string)   { t.say("  ", span{text, dim}) }
func (t *transcript) fail(text string)   { t.say(red.paint("! "), span{text, red}) }

func (t *transcript) event(e agent.Event) {
	key := callKey{agent: e.Agent}
	if e.Call != nil {
		key.id = e.Call.ID
	}
	switch c := t.calls[key]; {
	case e.Type == agent.EventText, e.Type == agent.EventThinking:
		t.speech(e.Agent, e.Type).write(e.Text)
		return
	case e.Type == agent.EventToolProgress && c != nil:
		c.update(running, e.Text)
		return
	case e.Type == agent.EventToolCall && e.Call != nil:
		c = &call{tool: e.Call.Tool, agent: e.Agent}
		c.fields, c.change = describe(*e.Call)
		c.block = t.add(true, func(width int) []string { return c.draw(width, t.expanded) })
		t.calls[key] = c
	case e.Type == agent.EventToolResult && c != nil:
		if c.update(succeeded, e.Text); e.IsError {
			c.state = failed
		}
		delete(t.calls, key)
	case e.Type == agent.EventNotice:
		t.note(e.Text)
	}
	delete(t.open, e.Agent)
}

func (t *transcript) speech(who, kind string) *speech {
	if s := t.open[who]; s != nil && s.kind == kind {
		return s
	}
	margin := "  "
	if who != "" {
		margin = magenta.paint("┊ ")
	}
	s := &speech{kind: kind, prose: prose{to: &t.pager, draw: func(text string, width int) (lines []string) {
		if strings.TrimSpace(text) == "" {
			return nil
		}
		if who != "" {
			lines = []string{clip(width-2, span{who, magenta})}
		}
		if kind == agent.EventThinking {
			return hang(margin, margin, append(lines, wrap(width-2, span{strings.TrimSpace(text), dim | italic})...))
		}
		return hang(margin, margin, append(lines, markdown(text, width-2)...))
	}}}
	t.open[who] = s
	return s
}

// settle ends whatever a run left unfinished.
func (t *transcript) settle() {
	for _, c := range t.calls {
		c.update(failed, "No result came.")
	}
	clear(t.calls)
	clear(t.open)
}

// replay shows a stored entry as its events were. It returns the prompt, if the entry is one.
func (t *transcript) replay(e agent.Entry) (prompt string) {
	defer clear(t.open)
	if e.Summary {
		t.note("The conversation up to here was summarized.")
		return ""
	}
	for _, p := range e.Parts {
		c := &agent.Call{ID: p.ID, Tool: p.Name, Arguments: json.RawMessage(p.Arguments)}
		switch {
		case p.Type == model.PartToolCall:
			t.event(agent.Event{Type: agent.EventToolCall, Call: c})
		case p.Type == model.PartToolResult:
			t.event(agent.Event{Type: agent.EventToolResult, Call: c, Text: p.Text, IsError: p.IsError})
		case p.Type == model.PartThinking:
			t.event(agent.Event{Type: agent.EventThinking, Text: p.Text})
		case e.Role == model.Assistant:
			t.event(agent.Event{Type: agent.EventText, Text: p.Text})
		}
	}
	if prompt = e.Typed; prompt == "" && e.Role == model.User {
		prompt = e.Text()
	}
	if prompt != "" {
		t.prompt(prompt)
	}
	return prompt
}

func (t *transcript) toggle() {
	t.expanded = !t.expanded
	for _, b := range t.blocks {
		b.changed()
	}
}

type callState int

const (
	running callState = iota
	succeeded
	failed
)

// call is a tool's call, with its latest progress or its result.
type call struct {
	*block
	tool, agent string
	fields      []field
	change      []passage
	state       callState
	text        string
}

func (c *call) update(state callState, text string) {
	c.state, c.text = state, strings.TrimRight(text, "\r\n")
	c.changed()
}

func (c *call) draw(width int, expanded bool) []string {
	title := []span{[...]span{{"○ ", yellow}, {"✓ ", green}, {"✗ ", red}}[c.state]}
	if c.agent != "" {
		title = append(title, span{c.agent + " › ", magenta})
	}
	title = append(title, span{c.tool, bold})
	for _, f := range c.fields {
		title = append(title, span{" " + f.name + "=", dim}, span{f.value, plain})
	}
	changeLines, resultLines := 16, 4
	if expanded {
		changeLines, resultLines = 1000, 1000
	}
	body := excerpt(c.change, width-2, changeLines)
	switch {
	case c.text == "":
	case c.state == running:
		body = append(body, clip(width-2, span{c.text, yellow}))
	case c.state == failed:
		body = append(body, excerpt([]passage{{"", span{c.text, red}}}, width-2, resultLines)...)
	default:
		body = append(body, excerpt([]passage{{"", span{c.text, dim}}}, width-2, resultLines)...)
	}
	return append([]string{clip(width, title...)}, hang("  ", "  ", body)...)
}

// excerpt draws the first lines, and says how large the whole is if there are more.
func excerpt(all []passage, width, most int) (lines []string) {
	total, cut := 0, false
	for _, p := range all {
		if total += 1 + strings.Count(p.text, "\n"); len(lines) > most {
			continue
		}
		start := head(p.text, 4*most*width)
		cut, p.text = cut || len(start) < len(p.text), start
		if p.mark == "" {
			lines = append(lines, wrap(width, p.span)...)
		} else {
			lines = append(lines, p.draw(width)...)
		}
	}
	if !cut && len(lines) <= most {
		return lines
	}
	return append(lines[:min(most, len(lines))], clip(width, span{fmt.Sprintf("… %s in all (Ctrl-O)", count(total, "line")), dim}))
}
