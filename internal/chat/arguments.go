package chat

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

const (
	// maxFields is the most arguments that are shown one by one, and not as JSON.
	maxFields = 100
	// maxDiff is the most text in which unchanged lines are looked for.
	maxDiff = 256 << 10
)

// field is an argument. Its value is JSON, unless it is a string.
type field struct {
	name, value string
	isString    bool
}

// fieldsOf keeps a name that is repeated, since tools differ in which of them they take.
func fieldsOf(arguments json.RawMessage) (all []field) {
	whole := func() []field { return []field{{name: "arguments", value: string(arguments)}} }
	d := json.NewDecoder(bytes.NewReader(arguments))
	if t, _ := d.Token(); t != json.Delim('{') {
		return whole()
	}
	for d.More() {
		var raw json.RawMessage
		t, _ := d.Token()
		name, ok := t.(string)
		if !ok || d.Decode(&raw) != nil || len(all) == maxFields || len(name) > 100 {
			return whole()
		}
		f := field{name: name}
		if f.isString = raw[0] == '"' && json.Unmarshal(raw, &f.value) == nil; !f.isString {
			f.value = string(raw)
		}
		if name == "" || strings.ContainsAny(name, " :\"\n\t") {
			f.name = strconv.Quote(name)
		}
		all = append(all, f)
	}
	return all
}

// passage is lines that each follow the same mark, which is two cells wide.
type passage struct {
	mark string
	span
}

func (p passage) draw(width int) []string {
	mark := p.style.paint(p.mark)
	if p.style == plain {
		mark = dim.paint(p.mark)
	}
	return hang(mark, mark, fold(width-2, span{reveal(p.text), p.style}))
}

// describe splits a call's arguments into the change that it makes to a file, if it is
// the fs toolkit's, and all the rest.
func describe(c agent.Call) (rest []field, change []passage) {
	rest = fieldsOf(c.Arguments)
	only := func(name string) int {
		same := func(f field) bool { return strings.EqualFold(f.name, name) }
		i := slices.IndexFunc(rest, same)
		if i < 0 || rest[i].name != name || !rest[i].isString || slices.ContainsFunc(rest[i+1:], same) {
			return -1
		}
		return i
	}
	switch from, to, content := only("old_text"), only("new_text"), only("content"); {
	case c.Tool == "fs__edit" && from >= 0 && to >= 0:
		change = diff(rest[from].value, rest[to].value)
		rest = slices.DeleteFunc(rest, func(f field) bool { return f.name == "old_text" || f.name == "new_text" })
	case c.Tool == "fs__write" && content >= 0 && rest[content].value != "":
		change = []passage{{"+ ", span{strings.TrimSuffix(rest[content].value, "\n"), green}}}
		rest = slices.Delete(rest, content, content+1)
	}
	return rest, change
}

// diff has every line of both texts.
func diff(from, to string) (all []passage) {
	// Where only one of them ends its last line, the difference shows as an empty line.
	if !strings.HasSuffix(from, "\n") || to != "" && !strings.HasSuffix(to, "\n") {
		if from += "\n"; to != "" {
			to += "\n"
		}
	}
	edits := []udiff.Edit{{End: len(from), New: to}}
	if len(from)+len(to) <= maxDiff {
		// Each edit is two passages, and a pager holds only so many.
		if lines := udiff.Lines(from, to); len(lines) <= 1000 {
			edits = lines
		}
	}
	add := func(mark, text string, look style) {
		if text != "" {
			all = append(all, passage{mark, span{strings.TrimSuffix(text, "\n"), look}})
		}
	}
	at := 0
	for _, e := range edits {
		add("  ", from[at:e.Start], plain)
		add("- ", from[e.Start:e.End], red)
		add("+ ", e.New, green)
		at = e.End
	}
	add("  ", from[at:], plain)
	return all
}
