package toolschema

import (
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
)

// fit applies the dialect's rules to one schema, whose parts are already adapted.
func (a *adapter) fit(s *object) {
	if a.dialect == Anthropic {
		return
	}
	if types, _ := s.Values["type"].([]any); !s.Has("items") && (s.Values["type"] == "array" || slices.Contains(types, any("array"))) {
		s.Set("items", jsontree.NewObject())
	}
	if a.dialect == OpenAI {
		// It compiles patterns with Python's re, which has no Unicode classes.
		if pattern, _ := s.Values["pattern"].(string); strings.Contains(strings.ToLower(pattern), `\p{`) {
			inWords(s, "pattern")
		}
		return
	}
	if s.Has("const") {
		s.Set("enum", []any{s.Values["const"]}).Remove("const")
	}
	if s.Has("patternProperties") {
		s.Remove("additionalProperties")
	}
	for _, key := range s.Keys {
		switch key {
		case "type", "format", "title", "description", "items", "prefixItems", "minItems", "maxItems",
			"minimum", "maximum", "anyOf", "properties", "additionalProperties", "required":
		case "enum":
			if choices, _ := s.Values[key].([]any); slices.ContainsFunc(choices, func(v any) bool { _, ok := v.(string); return !ok }) {
				inWords(s, key)
			}
		default:
			inWords(s, key)
		}
	}
	// It refuses a required property that is not described.
	required, _ := s.Values["required"].([]any)
	for _, v := range required {
		if name, _ := v.(string); !members(s, "properties").Has(name) {
			s.Set("properties", members(s, "properties").Set(name, jsontree.NewObject()))
		}
	}
}

// merge adds to s what it lacks of other, for a value that must match both.
func merge(s, other *object) {
	closed := s.Has("additionalProperties") && other.Has("properties") || other.Has("additionalProperties") && s.Has("properties")
	for _, key := range other.Keys {
		switch v := other.Values[key]; {
		case key == "properties":
			own, more := members(s, key), members(other, key)
			for _, name := range more.Keys {
				if !own.Has(name) {
					own.Set(name, more.Values[name])
				}
			}
			s.Set(key, own)
		case key == "required":
			names, _ := s.Values[key].([]any)
			more, _ := v.([]any)
			for _, name := range more {
				if !slices.ContainsFunc(names, func(n any) bool { return text(n) == text(name) }) {
					names = append(slices.Clip(names), name)
				}
			}
			s.Set(key, append([]any{}, names...))
		case !s.Has(key):
			s.Set(key, v)
		}
	}
	if closed { // it spoke of one side's properties
		s.Remove("additionalProperties")
	}
}

// inWords moves a keyword into the description, where a model still reads it.
func inWords(s *object, key string) {
	if !s.Has(key) {
		return
	}
	if value := text(s.Values[key]); len(value) <= 500 && !strings.HasPrefix(key, "x-") {
		describe(s, key+": "+value)
	}
	s.Remove(key)
}

func describe(s *object, note string) {
	before, _ := s.Values["description"].(string)
	s.Set("description", strings.TrimSpace(before+" ("+note+")"))
}

func text(value any) string { return string(jsontree.Encode(value)) }

// members returns an empty object if s has none under key.
func members(s *object, key string) *object {
	if o, ok := s.Values[key].(*object); ok {
		return o
	}
	return jsontree.NewObject()
}

// eachMember leaves out the members that no value matches.
func eachMember(value any, adapt func(any) any) *object {
	out := jsontree.NewObject()
	if in, ok := value.(*object); ok {
		for _, name := range in.Keys {
			if in.Values[name] != false {
				out.Set(name, adapt(in.Values[name]))
			}
		}
	}
	return out
}

func eachItem(value any, adapt func(any) any) []any {
	in, _ := value.([]any)
	out := make([]any, len(in))
	for i, item := range in {
		out[i] = adapt(item)
	}
	return out
}
