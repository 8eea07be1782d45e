package cli

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
)

// isPair tells key=value from JSON that has an = in it.
func isPair(arg string) bool {
	key, _, ok := strings.Cut(arg, "=")
	return ok && !strings.ContainsAny(key, `{"`) && !strings.HasPrefix(strings.TrimSpace(key), "[")
}

// pairObject and pairList are still being built. A value given whole is neither,
// so nothing can be added to it by mistake.
type (
	pairObject map[string]any
	pairList   []any
)

// parsePairs returns the JSON object that key=value arguments stand for.
func parsePairs(schema []byte, pairs []string) (json.RawMessage, error) {
	root, shape := pairObject{}, shapeOfSchema(schema)
	for _, pair := range pairs {
		key, text, _ := strings.Cut(pair, "=")
		key, forced := strings.CutSuffix(key, ":")
		if !isPair(pair) || key == "" || !utf8.ValidString(pair) {
			return nil, fmt.Errorf("%.80q is not key=value in UTF-8. Put quotes around a value with spaces", pair)
		}
		if err := root.set(shape, key, key, text, forced); err != nil {
			return nil, err
		}
	}
	return jsonvalue.Marshal(root)
}

// set puts a value at path, which is what is left of the whole key.
func (o pairObject) set(shape valueShape, whole, path, text string, forced bool) (err error) {
	key, rest, nested := strings.Cut(path, ".")
	known := shape.keys()
	if slices.Contains(known, path) {
		key, nested = path, false
	}
	member, ok := shape.member(key)
	if !ok || key == "" {
		if nearest, ok := suggest.Nearest(key, known); ok {
			return fmt.Errorf("unknown key %q. Did you mean %q?", whole, strings.TrimSuffix(whole, path)+nearest)
		}
		return fmt.Errorf("unknown key %q. The keys here are: [%.1000s]", whole, strings.Join(known, ", "))
	}
	old, given := o[key]
	object, isObject := old.(pairObject)
	list, isList := old.(pairList)
	types, choices := member.accepts()
	switch {
	case nested && !member.is("object") && len(types)+len(choices) > 0:
		return fmt.Errorf("%s: %s has no keys. It takes %s", whole, key, member.expected())
	case nested && (isObject || !given):
		if !given {
			object = pairObject{}
		}
		o[key] = object
		return object.set(member, whole, rest, text, forced)
	case given && (nested || forced || !isList):
		return fmt.Errorf("%s is given twice. Give it once; only the key of an array can be repeated", whole)
	case forced:
		if o[key], err = jsonvalue.Parse([]byte(text)); err != nil {
			return fmt.Errorf("%s:= takes JSON: %w. For text, write %[1]s=", whole, err)
		}
		return nil
	}
	value, ok := member.read(text)
	if _, isArray := value.([]any); member.is("array") && (given || !ok || !isArray && value != nil) {
		item := member.item(len(list))
		if value, fits := item.read(text); fits {
			o[key] = append(list, value)
			return nil
		} else if given || !ok {
			return fmt.Errorf("%s takes a JSON array, or %s each time that it is given, not %.80q", whole, item.expected(), text)
		}
	}
	if o[key] = value; !ok {
		return fmt.Errorf("%s takes %s, not %.80q", whole, member.expected(), text)
	}
	return nil
}

var wholeNumber = lazy.Regexp(`^-?[0-9]+(\.0+)?([eE]\+?[0-9]+)?$`)

// read prefers text wherever the schema allows it, so that 007 is never 7.
func (s valueShape) read(text string) (any, bool) {
	types, choices := s.accepts()
	if len(types)+len(choices) == 0 || slices.Contains(choices, any(text)) {
		return text, true
	}
	value, err := jsonvalue.Parse([]byte(text))
	if _, isArray := value.([]any); s.is("string") && (!isArray || !s.is("array")) {
		return text, true
	} else if err != nil {
		return nil, false
	}
	fits := false
	switch v := value.(type) {
	case nil:
		fits = s.is("null")
	case bool:
		fits = s.is("boolean")
	case json.Number:
		fits = s.is("number") || s.is("integer") && wholeNumber().MatchString(string(v))
	case []any:
		fits = s.is("array")
	case map[string]any:
		fits = s.is("object")
	case string:
		return nil, false
	}
	return value, fits || slices.ContainsFunc(choices, func(c any) bool { return asTyped(c) == asTyped(value) && c != any(asTyped(c)) })
}

// asTyped returns a value as it is typed after the =.
func asTyped(value any) string {
	if text, ok := value.(string); ok {
		return text
	}
	data, _ := json.Marshal(value)
	return string(data)
}

func (s valueShape) expected() string {
	types, choices := s.accepts()
	var words []string
	for _, choice := range choices {
		words = append(words, asTyped(choice))
	}
	for _, name := range types {
		words = append(words, map[string]string{
			"string": "text", "integer": "a whole number", "number": "a number", "boolean": "true or false", "null": "null",
			"array": "a JSON array", "object": "a JSON object",
		}[name])
	}
	return fmt.Sprintf("%.1000s", strings.Join(words, " or "))
}
