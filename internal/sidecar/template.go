package sidecar

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// template is text at its even indexes, and names of fields at its odd ones.
type template []string

// wholeInput is the placeholder for all the arguments, as JSON.
const wholeInput = "."

// Other braces are plain text, so that a jq or awk program needs no escaping.
var placeholder = lazy.Regexp(`\{\{[A-Za-z_][\w-]*\}\}|\{([A-Za-z_][\w-]*|\.)\}`)

func (t *Tool) parseTemplate(text string) (template, error) {
	parts, at := template{""}, 0
	for _, m := range placeholder().FindAllStringSubmatchIndex(text, -1) {
		parts[len(parts)-1] += text[at:m[0]]
		if at = m[1]; m[2] < 0 {
			parts[len(parts)-1] += text[m[0]+1 : m[1]-1]
			continue
		}
		name := text[m[2]:m[3]]
		if err := t.checkField(name); err != nil && name != wholeInput {
			return nil, fmt.Errorf("%w; for the braces themselves, write {{%.50s}}", err, name)
		}
		parts = append(parts, name, "")
	}
	parts[len(parts)-1] += text[at:]
	return parts, nil
}

func (t *Tool) checkField(name string) error {
	if _, ok := t.properties[name]; !ok {
		return fmt.Errorf("%.50q is not among the properties of inputSchema", name)
	}
	return nil
}

// plain returns a string's text, and any other value's JSON.
func plain(value json.RawMessage) string {
	text := string(value)
	_ = json.Unmarshal(value, &text)
	return text
}

// expansion is the filling in of one call's templates.
type expansion struct {
	values map[string]json.RawMessage
	// left is how many more bytes may be produced. A file can name a field many times.
	left int
}

var errTooLarge = errors.New("they make a command line and input that are too large")

// Expand returns the command line and the standard input for a call's arguments,
// with at most limit bytes in all. A value is never split, and never read as a template.
func (t *Tool) Expand(arguments []byte, limit int) (args []string, stdin string, err error) {
	e := expansion{left: limit}
	if err := json.Unmarshal(arguments, &e.values); err != nil {
		return nil, "", err
	}
	for name, p := range t.properties {
		if e.values[name] == nil {
			e.values[name] = p.Default
		}
		// JSON Schema takes 2.0 and 1e3 for integers, and a command does not.
		if p.Type == "integer" {
			if n, ok := new(big.Rat).SetString(string(e.values[name])); ok && n.IsInt() {
				e.values[name] = json.RawMessage(n.Num().String())
			}
		}
		if string(e.values[name]) == "null" {
			e.values[name] = nil
		}
	}
	e.values[wholeInput] = arguments
	for _, a := range t.args {
		if value := e.values[a.when]; a.when != "" && (value == nil || string(value) == "false") {
			continue
		}
		for _, parts := range a.templates {
			args = append(args, e.arguments(parts)...)
		}
	}
	if stdin, _ = e.text(t.stdin); e.left < 0 {
		return nil, "", errTooLarge
	}
	return args, stdin, nil
}

// arguments gives none for an absent field, and one for each item of an array that
// stands alone.
func (e *expansion) arguments(parts template) (args []string) {
	var items []json.RawMessage
	if e.left >= 0 && len(parts) == 3 && parts[0]+parts[2] == "" && json.Unmarshal(e.values[parts[1]], &items) == nil {
		e.left -= len(e.values[parts[1]])
		for _, item := range items {
			args = append(args, plain(item))
		}
		return args
	}
	if text, whole := e.text(parts); whole {
		args = append(args, text)
	}
	return args
}

func (e *expansion) text(parts template) (_ string, whole bool) {
	var b strings.Builder
	whole = true
	for i := 0; i < len(parts) && e.left >= 0; i++ {
		part := parts[i]
		if i%2 == 1 {
			whole = whole && e.values[part] != nil
			part = plain(e.values[part])
		}
		e.left -= len(part) + 1
		b.WriteString(part)
	}
	return b.String(), whole
}
