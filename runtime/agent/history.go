package agent

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

const (
	// goOn is said for the user, since a model must have the last word put to it.
	goOn = "[Go on from where you stopped.]"
	// lost stands for a result that a crash kept from being saved. The call is never
	// made again unasked.
	lost = "The call was interrupted before its result was recorded. It may or may not have had its effect: check before you repeat it."
)

func userEntry(text string) *Entry { return &Entry{Message: textMessage(model.User, text)} }

func textMessage(role, text string) model.Message {
	return model.Message{Role: role, Parts: []model.Part{{Type: model.PartText, Text: text}}}
}

func isCall(p model.Part) bool { return p.Type == model.PartToolCall }

func (e Entry) isPrompt() bool {
	text := e.Text()
	return e.Role == model.User && !e.Summary && text != "" && text != goOn
}

// sincePrompt returns the user's last prompt and what followed it.
func sincePrompt(entries []Entry) []Entry {
	for i, e := range slices.Backward(entries) {
		if e.isPrompt() {
			return entries[i:]
		}
	}
	return nil
}

// shown returns the entries that no summary has replaced, in the order that a model reads them.
func shown(entries []Entry) (left []Entry) {
	for _, e := range entries {
		if !e.Summary {
			left = append(left, e)
			continue
		}
		left = slices.Concat([]Entry{e}, left[len(left)-min(max(e.Kept, 0), len(left)):])
		for i := range left {
			left[i].Context = 0 // it was counted with what is now gone
		}
	}
	return left
}

// messages makes of entries what every API accepts, whatever happened to the runs that
// added them and whichever models wrote them.
func messages(entries []Entry, reader string) (all []model.Message) {
	add := func(role string, parts ...model.Part) {
		switch last := len(all) - 1; {
		case len(parts) == 0:
		case last >= 0 && all[last].Role == role:
			all[last].Parts = append(all[last].Parts, parts...)
		default:
			all = append(all, model.Message{Role: role, Parts: parts})
		}
	}
	for i, e := range entries {
		if e.Role != model.Assistant {
			add(model.User, slices.DeleteFunc(slices.Clone(e.Parts), func(p model.Part) bool { return p.Type != model.PartText })...)
			continue
		}
		var said, results []model.Part
		for _, p := range e.Parts {
			if e.Model != reader {
				p.Signature = ""
			}
			if isCall(p) {
				result := resultOf(p.ID, entries[i+1:])
				p = portableCall(p, e.Model == reader)
				result.ID, result.Name = p.ID, p.Name
				results = append(results, result)
			} else if p.Type == model.PartThinking && e.Model != reader || strings.TrimSpace(p.Text) == "" && p.Signature == "" {
				continue
			}
			said = append(said, p)
		}
		if len(all) > 0 && (results != nil || strings.TrimSpace(e.Text()) != "") {
			add(model.Assistant, said...)
			add(model.User, results...)
		}
	}
	return all
}

func resultOf(id string, later []Entry) model.Part {
	for _, e := range later {
		if e.Role == model.Assistant {
			break
		}
		for _, p := range e.Parts {
			if p.Type == model.PartToolResult && p.ID == id {
				return p
			}
		}
	}
	return model.Part{Type: model.PartToolResult, Text: lost, IsError: true}
}

// portableCall keeps one malformed call from making an API refuse every later request.
func portableCall(p model.Part, own bool) model.Part {
	if _, err := object(p.Arguments); err != nil || strings.TrimSpace(p.Arguments) == "" {
		p.Arguments = "{}"
	}
	if !isName(p.Name, 64) {
		p.Name = "invalid_name"
	}
	if !own && !isName(p.ID, 40) {
		p.ID = fmt.Sprintf("call_%.16x", sha256.Sum256([]byte(p.ID)))
	}
	return p
}

func isName(s string, most int) bool {
	return s != "" && len(s) <= most && strings.Trim(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-") == ""
}

// object returns a model's arguments as a JSON object. Nothing at all stands for an empty one.
func object(arguments string) ([]byte, error) {
	body := []byte(strings.TrimSpace(arguments))
	if len(body) == 0 {
		return []byte("{}"), nil
	}
	if err := jsonvalue.Check(body); err != nil {
		return nil, err
	}
	if body[0] != '{' {
		return nil, fmt.Errorf("%.20s is not an object", body)
	}
	return body, nil
}
