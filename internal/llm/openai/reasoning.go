package openai

import (
	"encoding/json"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

// thinkTags takes a leading <think>…</think> out of a text that comes in pieces. A tag
// anywhere else is the model quoting one.
type thinkTags struct {
	emit         func(model.Event)
	inside, past bool
	// held may be the start of a tag.
	held string
}

const (
	openTag, closeTag = "<think>", "</think>"
	// maxBlank is the most white space before the tag.
	maxBlank = 64
)

func (t *thinkTags) write(piece string) {
	t.held += piece
	if !t.inside && !t.past {
		switch rest := strings.TrimLeft(t.held, " \t\r\n"); {
		case len(t.held)-len(rest) > maxBlank:
			t.past = true
		case strings.HasPrefix(rest, openTag):
			t.held, t.inside = rest[len(openTag):], true
		case strings.HasPrefix(openTag, rest):
			return
		default:
			t.past = true
		}
	}
	var rest string
	if thought, after, closed := strings.Cut(t.held, closeTag); t.inside && closed {
		t.held = thought
		t.flush()
		t.held, t.inside, t.past = after, false, true
	} else if i := strings.LastIndexByte(t.held, '<'); t.inside && i >= 0 && strings.HasPrefix(closeTag, t.held[i:]) {
		t.held, rest = t.held[:i], t.held[i:]
	}
	t.flush()
	t.held = rest
}

func (t *thinkTags) flush() {
	if kind := model.EventText; t.held != "" {
		if t.inside {
			kind = model.EventThinking
		}
		t.emit(model.Event{Type: kind, Text: t.held})
	}
	t.held = ""
}

// details puts together OpenRouter's reasoning_details, which it wants back whole.
type details struct {
	all []map[string]any
	// words is the text or summary of the last, under key.
	words strings.Builder
	key   string
}

const maxDetails = 1024

func (d *details) add(pieces []map[string]any) {
	for _, piece := range pieces {
		kind, _ := piece["type"].(string)
		key := strings.TrimPrefix(kind, "reasoning.")
		if key != "text" && key != "summary" {
			key = ""
		}
		if key == "" || key != d.key {
			if d.close(); len(d.all) == maxDetails {
				return
			}
			d.all, d.key = append(d.all, map[string]any{}), key
		}
		for name, value := range piece {
			if text, isText := value.(string); key != "" && name == key {
				d.words.WriteString(text)
			} else if value != nil && (!isText || text != "") {
				d.all[len(d.all)-1][name] = value
			}
		}
		if signature, _ := piece["signature"].(string); signature != "" {
			d.close()
		}
	}
}

func (d *details) close() {
	if d.key != "" {
		d.all[len(d.all)-1][d.key] = d.words.String()
	}
	d.key = ""
	d.words.Reset()
}

func (d *details) signature() string {
	if d.close(); d.all == nil {
		return ""
	}
	text, _ := json.Marshal(d.all) // it was decoded
	return string(text)
}
