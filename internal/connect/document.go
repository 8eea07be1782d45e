package connect

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/config"
)

const (
	byteOrderMark = "\uFEFF"
	space         = " \t\r\n"
)

// document is JSON that may have comments and trailing commas.
type document struct {
	text string
	// plain is text with those blanked. An offset means the same in both.
	plain string
	// newline and unit are its line ending, and its step of indentation.
	newline, unit string
}

// member is a key and its value, or with no key the whole document.
type member struct {
	key               string
	keyAt, start, end int
}

func blanked(text string) string {
	rest := strings.TrimPrefix(text, byteOrderMark)
	return strings.Repeat(" ", len(text)-len(rest)) + config.PlainJSON(strings.ReplaceAll(rest, "\r", "\n"))
}

func newlineOf(text string) string {
	switch at := strings.IndexAny(text, "\r\n"); {
	case at < 0:
		return "\n"
	case strings.HasPrefix(text[at:], "\r\n"):
		return "\r\n"
	default:
		return text[at : at+1]
	}
}

func parse(text string) (*document, member, error) {
	if strings.Contains(text, "\x00") {
		return nil, member{}, errors.New("it is UTF-16 or binary, which clients do not read. Save it as UTF-8")
	}
	d := &document{text: text, plain: blanked(text), newline: newlineOf(text), unit: "  "}
	if bad, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(d.plain), new(json.RawMessage))); ok {
		return nil, member{}, fmt.Errorf("line %d is not valid JSON: %v. Check the commas, quotes and brackets", d.line(max(int(bad.Offset)-1, 0)), bad)
	}
	root := member{start: d.skip(0, space), end: len(strings.TrimRight(d.plain, space))}
	if !d.isObject(root) {
		return nil, member{}, errors.New("it is not a JSON object. Check that it is the right file")
	}
	if members := d.members(root); len(members) > 0 {
		d.unit = cmp.Or(strings.TrimPrefix(d.margin(members[0].keyAt), d.margin(root.start)), d.unit)
	}
	return d, root, nil
}

func (d *document) isObject(m member) bool { return d.plain[m.start] == '{' }

func (d *document) skip(at int, these string) int {
	return len(d.plain) - len(strings.TrimLeft(d.plain[at:], these))
}

func (d *document) line(at int) int {
	return 1 + strings.Count(d.text[:at], d.newline[len(d.newline)-1:])
}

// margin returns the indentation of the line that an offset is on.
func (d *document) margin(at int) string {
	line := d.text[strings.LastIndexAny(d.text[:at], "\r\n")+1 : at]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// members meets no error, since parse has checked the text and bounded its depth.
func (d *document) members(object member) (all []member) {
	dec := json.NewDecoder(strings.NewReader(d.plain[object.start:object.end]))
	_, _ = dec.Token()
	for dec.More() {
		keyAt := d.skip(object.start+int(dec.InputOffset()), space+",")
		key, _ := dec.Token()
		var value json.RawMessage
		_ = dec.Decode(&value)
		end := object.start + int(dec.InputOffset())
		all = append(all, member{fmt.Sprint(key), keyAt, end - len(value), end})
	}
	return all
}

// find returns the last of equal keys, which is the one that clients use.
func (d *document) find(object member, key string) (found member, ok bool) {
	for _, m := range d.members(object) {
		if m.key == key {
			found, ok = m, true
		}
	}
	return found, ok
}

func (d *document) indented(v any, margin string) string {
	return strings.ReplaceAll(encode(v, margin, d.unit), "\n", d.newline)
}

// replace returns the text with another value for m.
func (d *document) replace(m member, v any) string {
	return d.text[:m.start] + d.indented(v, d.margin(m.keyAt)) + d.text[m.end:]
}

// insert returns the text with a last member added to an object. It removes no byte.
func (d *document) insert(object member, key string, v any) string {
	members, closing := d.members(object), object.end-1
	// It goes after any comments, which belong to what is above them.
	at := len(strings.TrimRight(d.text[:closing], space))
	if rest := strings.IndexAny(d.text[at:closing], "\r\n"); rest >= 0 {
		at += rest
	}
	before, after, name := d.text[:at], d.text[at:], encode(key, "", "")+": "
	outer := d.margin(object.start)
	margin, trailing := outer+d.unit, ""
	oneLine := !strings.Contains(d.plain[object.start:closing], "\n")
	if len(members) > 0 {
		last := members[len(members)-1]
		if strings.Contains(d.plain[object.start:last.keyAt], "\n") {
			margin = d.margin(last.keyAt)
		}
		// With a value after it, a trailing comma is not blanked, and one in a comment is.
		if strings.Contains(blanked(d.text[last.end:closing]+"0"), ",") {
			trailing = ","
		} else {
			before = before[:last.end] + "," + before[last.end:]
		}
		if oneLine {
			return before + " " + name + encode(v, "", "") + trailing + after
		}
	} else if oneLine {
		after = d.newline + outer + after
	}
	return before + d.newline + margin + name + d.indented(v, margin) + trailing + after
}
