package chat

import (
	"strconv"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// quiet is how long the keyboard must rest before a question takes an answer, so that
// keys meant for something else give none. Someone with half a message typed gets longer.
const quiet, quietWithDraft = 400 * time.Millisecond, 1500 * time.Millisecond

// question asks whether a call may run.
type question struct {
	tool   string
	body   pager
	answer chan bool
	// wait counts the rests that were begun, and ready says that the last was not broken.
	wait  int
	ready bool
	// typed is the start of an answer. It may yet turn out to be that of a sentence.
	typed []tea.KeyPressMsg
}

type (
	rested struct {
		*question
		wait int
	}
	withdrawn struct{ *question }
)

// newQuestion shows every argument whole. A value's lines have a mark, so that none can pass for another's.
func newQuestion(c agent.Call) *question {
	q := &question{tool: c.Tool, answer: make(chan bool, 1), body: pager{held: true, width: minWidth}}
	line := func(spans ...span) {
		q.body.add(false, func(width int) []string { return hang("", "  ", fold(width-2, spans...)) })
	}
	show := func(p passage) {
		for _, piece := range pieces(p.text) {
			q.body.add(false, passage{p.mark, span{piece, p.style}}.draw)
		}
	}
	fields, change := describe(c)
	for _, f := range fields {
		name := span{reveal(f.name) + ": ", dim}
		switch {
		case len(f.value) > 200 || strings.Contains(f.value, "\n"):
			line(name)
			show(passage{"│ ", span{f.value, plain}})
		case f.isString && (f.value == "" || f.value != strings.TrimSpace(f.value)):
			line(name, span{reveal(strconv.Quote(f.value)), plain})
		default:
			line(name, span{reveal(f.value), plain})
		}
	}
	if c.Tool == "fs__write" {
		line(span{"If the file exists, all that it has is replaced.", dim})
	}
	for _, p := range change {
		show(p)
	}
	if len(q.body.blocks) == 0 {
		line(span{"It has no arguments.", dim})
	}
	return q
}

func (c *chat) ask(q *question) tea.Cmd {
	if c.run == nil || c.run.stopping {
		q.answer <- false
		return nil
	}
	if c.always[q.tool] {
		q.answer <- true
		return nil
	}
	c.question = q
	return c.rest()
}

// rest begins the wait for a still keyboard, or begins it again.
func (c *chat) rest() tea.Cmd {
	q, pause := c.question, quiet
	if c.input.text != "" {
		pause = quietWithDraft
	}
	q.ready, q.typed, q.wait = false, nil, q.wait+1
	msg := rested{q, q.wait}
	return tea.Tick(pause, func(time.Time) tea.Msg { return msg })
}

// meant returns the answer that the keys begin, if any, and whether they are its letter or all of it.
func meant(keys []tea.KeyPressMsg) (answer string, whole bool) {
	var text string
	for _, k := range keys {
		text += strings.ToLower(k.String())
	}
	for _, answer := range []string{"yes", "always", "no"} {
		if text != "" && strings.HasPrefix(answer, text) {
			return answer, len(text) == 1 || text == answer
		}
	}
	return "", false
}

// answerKey gives whatever is not an answer to the message being typed.
func (c *chat) answerKey(k tea.KeyPressMsg) tea.Cmd {
	q, key := c.question, k.String()
	attending := q.ready && c.fits() && !k.IsRepeat
	answer, whole := meant(q.typed)
	longer, _ := meant(append(q.typed, k))
	switch {
	case key == "up":
		q.body.scroll(-1)
	case key == "down":
		q.body.scroll(1)
	case attending && key == "enter" && whole:
		if answer == "always" {
			c.always[q.tool] = true
		}
		q.answer <- answer != "no"
		c.question = nil
	case attending && longer != "":
		q.typed = append(q.typed, k)
	case key == "backspace" && len(q.typed) > 0:
		q.typed = q.typed[:len(q.typed)-1]
	default:
		for _, k := range append(q.typed, k) {
			c.edit(k)
		}
		return c.rest()
	}
	return nil
}

func (q *question) view(width, height int, draft bool) []string {
	title := wrap(width, span{"Allow ", bold | yellow}, span{head(q.tool, 128), bold}, span{"?", bold | yellow})
	choices := wrap(width, span{"y", bold | green}, span{" yes   ", plain}, span{"a", bold | yellow}, span{" always for this tool   ", plain},
		span{"n", bold | red}, span{" no, then Enter   ", plain}, span{"Esc", bold}, span{" interrupt", plain})
	if answer, _ := meant(q.typed); answer != "" {
		choices = append([]string{clip(width, span{"Enter", bold}, span{" answers ", plain}, span{answer, bold | yellow})}, make([]string, len(choices)-1)...)
	} else if !q.ready {
		wait := "…"
		if draft {
			wait = "Stop typing to answer. Your text is kept."
		}
		choices = append([]string{clip(width, span{wait, dim})}, make([]string, len(choices)-1)...)
	}
	q.body.width, q.body.height = width-2, max(height-len(title)-len(choices)-2, 1)
	body, more := q.body.view()
	below := ""
	if more {
		below = clip(width, span{"↓ There is more: Down, PgDn", bold | yellow})
	} else if q.body.move(place{}, q.body.height).block < len(q.body.blocks) {
		below = clip(width, span{"↑ That is all: Up, PgUp", dim})
	}
	lines := append([]string{yellow.paint(strings.Repeat("─", width))}, title...)
	return append(append(append(lines, hang("  ", "  ", body)...), below), choices...)
}
