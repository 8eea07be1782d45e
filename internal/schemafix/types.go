package schemafix

import (
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
)

// typeNames maps the names of Python, Go, Java and TypeScript to ours. "" is any type.
var typeNames = func() map[string]string {
	all := map[string]string{"": ""}
	for ours, theirs := range map[string]string{
		"string":  "string str text char date datetime date-time uuid url uri",
		"integer": "integer int int8 int16 int32 int64 uint uint8 uint16 uint32 uint64 long short bigint",
		"number":  "number float float32 float64 double decimal numeric",
		"boolean": "boolean bool",
		"array":   "array list tuple set slice sequence arraylist",
		"object":  "object dict dictionary map hashmap mapping record struct",
		"null":    "null none nonetype nil",
		"":        "any unknown mixed json interface{} *",
	} {
		for name := range strings.FieldsSeq(theirs) {
			all[name] = ours
		}
	}
	return all
}()

// typeName also knows List[str], string[] and Map<K,V>, by their outer type.
func typeName(name string) (ours string, known bool) {
	name = strings.ToLower(strings.TrimSpace(name))
	if strings.HasSuffix(name, "[]") || strings.HasPrefix(name, "[]") {
		return "array", true
	}
	if i := strings.IndexAny(name, "[<"); i > 0 {
		name = name[:i]
	}
	ours, known = typeNames[name]
	return ours, known
}

// fixType leaves a type with an unknown name as it is, for the compiler to report.
func fixType(o *jsontree.Object) {
	given, isList := o.Values["type"].([]any)
	if text, ok := o.Values["type"].(string); ok {
		if text == "enum" && o.Has("enum") {
			text = "any"
		}
		if inner, ok := strings.CutPrefix(text, "Optional["); ok {
			text = strings.TrimSuffix(inner, "]") + "|null"
		}
		for name := range strings.SplitSeq(text, "|") {
			given = append(given, name)
		}
	} else if !isList {
		return
	}
	var types []any
	for _, item := range given {
		name, ok := item.(string)
		if item == nil {
			name, ok = "null", true
		}
		ours, known := typeName(name)
		if !ok || !known {
			return
		}
		types = append(types, ours)
	}
	switch types = distinct(types); {
	case len(types) == 0 || slices.Contains(types, ""):
		o.Remove("type")
	case len(types) == 1 && !isList:
		o.Set("type", types[0])
	default:
		o.Set("type", types)
	}
}

// nullable turns OpenAPI's keyword into a schema that lets null pass.
func nullable(o *jsontree.Object) {
	if asBool(o.Values["nullable"]) != true {
		return
	}
	o.Remove("nullable")
	switch types := o.Values["type"].(type) {
	case string:
		o.Set("type", distinct([]any{types, "null"}))
	case []any:
		o.Set("type", distinct(append(types, "null")))
	}
	if values, ok := o.Values["enum"].([]any); ok {
		o.Set("enum", distinct(append(values, nil)))
	}
	// These would still refuse null.
	rest := jsontree.NewObject()
	for _, key := range []string{"$ref", "const", "allOf", "anyOf", "oneOf", "not"} {
		if o.Has(key) {
			rest.Set(key, o.Values[key])
			o.Remove(key)
		}
	}
	if len(rest.Keys) > 0 {
		o.Set("anyOf", []any{rest, jsontree.NewObject().Set("type", "null")})
	}
}
