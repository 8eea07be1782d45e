package search

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// The fields of a tool.
const (
	nameField = iota
	descriptionField
	parameterField
	fieldCount
)

const (
	// maxField is how many bytes of each field are indexed.
	maxField = 8 << 10
	// maxDepth is how far down a schema is read.
	maxDepth = 8
)

// mapped matches the hash with which a name is made fit to be listed.
var mapped = lazy.Regexp(`-[0-9a-f]{8}(__|$)`)

func fieldsOf(t runtime.Tool) [fieldCount]string {
	var schema any
	_ = json.Unmarshal(t.InputSchema, &schema) // the catalog has parsed it
	var parameters strings.Builder
	writeSchema(&parameters, schema, 0)
	return [fieldCount]string{
		nameField:        clip(mapped().ReplaceAllString(t.Name, " ")+" "+t.Title+" "+t.Annotations.Title, maxField),
		descriptionField: clip(t.Description, maxField),
		parameterField:   clip(parameters.String(), maxField),
	}
}

// writeSchema writes a schema's prose: names, descriptions and choices.
func writeSchema(b *strings.Builder, schema any, depth int) {
	if depth > maxDepth || b.Len() > maxField {
		return
	}
	switch s := schema.(type) {
	case string:
		b.WriteString(clip(s, maxField) + " ")
	case []any:
		for _, item := range s {
			writeSchema(b, item, depth+1)
		}
	case map[string]any:
		for _, key := range []string{"description", "enum", "const", "items", "prefixItems", "additionalProperties", "anyOf", "oneOf", "allOf"} {
			writeSchema(b, s[key], depth+1)
		}
		for _, key := range []string{"properties", "$defs", "definitions"} {
			members, _ := s[key].(map[string]any)
			for _, name := range slices.Sorted(maps.Keys(members)) {
				writeSchema(b, name, depth)
				writeSchema(b, members[name], depth+1)
			}
		}
	}
}

// clip shortens text to at most n bytes, between characters.
func clip(text string, n int) string {
	if len(text) <= n {
		return text
	}
	return strings.ToValidUTF8(text[:n], "")
}
