// Package toolschema owns the shapes in which model APIs take tools and their results. One
// schema that an API refuses fails the whole request, so what it cannot take is put in
// words or left out. Nothing is lost by that: a call is checked against the original.
package toolschema

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

// Dialect is an API's part of JSON Schema.
type Dialect int

// Bedrock takes what Anthropic does. Gemini's is that of parametersJsonSchema.
const (
	OpenAI Dialect = iota
	Anthropic
	Gemini
)

// References are written out until a schema has this many parts, or is this deep.
const maxParts, maxDepth = 2000, 24

type object = jsontree.Object

// Adapt returns a schema that the API takes. Its parameters keep their names and order.
func Adapt(d Dialect, schema json.RawMessage) json.RawMessage {
	a := adapter{dialect: d}
	if jsonvalue.Check(schema) == nil {
		a.root = jsontree.Parse(schema)
	}
	root := a.schema(a.root, 0, true)
	// No API takes these at the top.
	flatten(root)
	inWords(root, "enum")
	inWords(root, "const")
	properties := members(root, "properties")
	root.Set("type", "object").Set("properties", properties)
	if d == Anthropic {
		for _, name := range properties.Keys {
			if !plainName(name) {
				describe(root, "It also takes "+text(name)+": "+text(properties.Values[name]))
				properties.Remove(name)
				root.Remove("additionalProperties")
			}
		}
	}
	return jsontree.Encode(root)
}

// plainName reports whether Anthropic takes a parameter of that name.
func plainName(name string) bool {
	return name != "" && len(name) <= 64 && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-") == ""
}

type adapter struct {
	dialect Dialect
	root    any
	parts   int
	// within has the references that are being written out.
	within []string
}

// schema returns an adapted copy. top says that it describes the arguments as a whole.
func (a *adapter) schema(value any, depth int, top bool) *object {
	out := jsontree.NewObject()
	in, ok := value.(*object)
	if a.parts++; !ok {
		return out
	}
	inner := func(v any) any { return a.schema(v, depth+1, false) }
	beside := func(v any) any { return a.schema(v, depth+1, top) }
	var worded []string
	for _, key := range in.Keys {
		switch v := in.Values[key]; key {
		case "$schema", "$id", "$anchor", "$comment", "$ref", "$dynamicRef", "$dynamicAnchor", "additionalItems", "nullable",
			"unevaluatedProperties", "unevaluatedItems": // what these saw may be put in words
		case "$defs", "definitions":
			if depth == 0 && a.dialect != Gemini {
				out.Set(key, eachMember(v, inner))
			}
		case "properties", "patternProperties", "dependentSchemas":
			out.Set(key, eachMember(v, inner))
		case "anyOf", "oneOf", "allOf":
			out.Set(strings.Replace(key, "oneOf", "anyOf", 1), eachItem(v, beside)) // looser branches may overlap
		case "prefixItems", "items":
			if _, tuple := v.([]any); tuple {
				out.Set("prefixItems", eachItem(v, inner))
			} else {
				out.Set("items", inner(v))
			}
		case "additionalProperties", "propertyNames", "contains":
			if _, flag := v.(bool); !flag {
				v = inner(v)
			}
			out.Set(key, v)
		case "not", "if", "then", "else", "dependencies", "maxContains":
			worded = append(worded, key) // these turn stricter when a part of them is loosened
			out.Set(key, v)
		default:
			out.Set(key, v)
		}
	}
	for _, key := range worded {
		inWords(out, key)
	}
	if ref, ok := in.Values["$ref"].(string); ok {
		a.refer(out, ref, depth, top)
	}
	if all, ok := out.Values["allOf"].([]any); ok && (top || a.dialect == Gemini) {
		out.Remove("allOf")
		for _, part := range all {
			merge(out, part.(*object))
		}
	}
	a.fit(out)
	return out
}

// refer keeps a reference where the API follows it, and else writes it out.
func (a *adapter) refer(out *object, ref string, depth int, top bool) {
	target, found := jsontree.At(a.root, ref)
	definition := strings.Count(ref, "/") == 2 && (strings.HasPrefix(ref, "#/$defs/") || strings.HasPrefix(ref, "#/definitions/"))
	switch {
	case !found || target == false:
	case definition && !top && a.dialect != Gemini:
		out.Set("$ref", ref)
	case a.parts > maxParts || depth > maxDepth || slices.Contains(a.within, ref):
		if t, ok := target.(*object); ok && t.Has("type") && !out.Has("type") {
			out.Set("type", t.Values["type"])
		}
	default:
		a.within = append(a.within, ref)
		merge(out, a.schema(target, depth+1, top))
		a.within = a.within[:len(a.within)-1]
	}
}

// flatten offers the parameters of every branch, and says which go together.
func flatten(root *object) {
	branches, _ := root.Values["anyOf"].([]any)
	root.Remove("anyOf")
	var needs []string
	for _, b := range branches {
		branch := b.(*object)
		flatten(branch)
		if branch.Has("required") {
			needs = append(needs, text(branch.Values["required"]))
		}
	}
	own, added := members(root, "properties"), jsontree.NewObject()
	for _, b := range branches {
		properties := members(b.(*object), "properties")
		for _, name := range properties.Keys {
			forms, _ := added.Values[name].([]any)
			if form := properties.Values[name]; !own.Has(name) && !slices.ContainsFunc(forms, func(f any) bool { return text(f) == text(form) }) {
				added.Set(name, append(forms, form))
			}
		}
	}
	for _, name := range added.Keys {
		if forms := added.Values[name].([]any); len(forms) == 1 {
			own.Set(name, forms[0])
		} else {
			own.Set(name, jsontree.NewObject().Set("anyOf", forms))
		}
	}
	if root.Set("properties", own); len(needs) > 0 && len(needs) == len(branches) {
		describe(root, "Give all of one of these: "+strings.Join(slices.Compact(needs), ", "))
	}
}
