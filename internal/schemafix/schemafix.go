// Package schemafix owns the repair of the JSON Schemas that other programs give
// their tools. It changes only what has a plain meaning. A check that we cannot
// make is dropped and left to the tool, so a repair refuses nothing that was meant
// to pass.
package schemafix

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/schema"
)

// maxSize is that of package schema.
const maxSize = 256 << 10

// Input returns a schema that compiles and has "type": "object": raw itself if
// nothing is wrong with it. An error says why there is none.
func Input(raw json.RawMessage) (json.RawMessage, error) {
	if isNull(raw) {
		return json.RawMessage(`{"type":"object"}`), nil
	}
	return repair(raw, true)
}

// Output is like [Input], but a result may have any type, and no schema is nil.
func Output(raw json.RawMessage) (json.RawMessage, error) {
	if isNull(raw) {
		return nil, nil
	}
	return repair(raw, false)
}

func isNull(raw []byte) bool {
	raw = bytes.TrimSpace(raw)
	return len(raw) == 0 || string(raw) == "null"
}

func repair(raw []byte, input bool) (json.RawMessage, error) {
	if len(raw) > maxSize {
		return nil, fmt.Errorf("the schema has %d bytes, but may have at most %d", len(raw), maxSize)
	}
	if err := jsonvalue.Check(raw); err != nil {
		return nil, fmt.Errorf("the schema is not valid JSON: %w", err)
	}
	fixed, err := (&fixer{}).document(raw, input)
	if err == nil {
		return fixed, nil
	}
	// Trying each pattern is dear, so only a schema that fails pays for it.
	f := &fixer{patterns: &patterns{}}
	if fixed, err = f.document(raw, input); f.dropped > 0 {
		return (&fixer{patterns: f.patterns, looseRefs: true}).document(raw, input)
	}
	return fixed, err
}

// fixer makes one pass over a schema.
type fixer struct {
	// old is set for drafts before 2020-12, in which items may be a list.
	old, draft4 bool
	// patterns is nil if they are taken on trust.
	patterns *patterns
	// dropped counts the checks that were given up, and the references that may lead
	// to one. Those count only with looseRefs.
	dropped   int
	looseRefs bool

	refs []*jsontree.Object
	// ids is set if a part has a base of its own, from which its pointers start.
	ids bool
	// definitions has the pointers to those of each name.
	definitions map[string][]string
	err         error
}

func (f *fixer) document(raw []byte, input bool) (json.RawMessage, error) {
	value := jsontree.Parse(raw)
	before := jsontree.Encode(value)
	// Some servers encode the schema twice.
	if text, ok := value.(string); ok && jsonvalue.Check([]byte(text)) == nil {
		value = jsontree.Parse([]byte(text))
	}
	if list, ok := value.([]any); ok && len(list) == 0 || input && (value == true || value == "") {
		value = jsontree.NewObject()
	}
	if root, ok := value.(*jsontree.Object); ok {
		if input && isBareProperties(root) {
			root = jsontree.NewObject().Set("type", "object").Set("properties", root)
		}
		f.dialect(root)
		value = root
	}
	f.definitions = map[string][]string{}
	value = f.schema(value, "#")
	f.mendRefs(value)
	if err := cmp.Or(f.err, rootType(value, input)); err != nil {
		return nil, err
	}
	if after := jsontree.Encode(value); !bytes.Equal(before, after) || input && !plainlyObject(raw) {
		raw = after
	}
	if _, err := schema.Compile(raw); err != nil {
		return nil, err
	}
	return raw, nil
}

// plainlyObject is false for a type that is spelled with escapes, which the runtime refuses.
func plainlyObject(raw []byte) bool {
	var members map[string]json.RawMessage
	return !bytes.Contains(raw, []byte(`\u`)) || json.Unmarshal(raw, &members) == nil && string(members["type"]) == `"object"`
}

// isBareProperties reports whether root is only what belongs under "properties".
func isBareProperties(root *jsontree.Object) bool {
	return len(root.Keys) > 0 && !slices.ContainsFunc(root.Keys, func(key string) bool {
		member, ok := root.Values[key].(*jsontree.Object)
		return !ok || !member.Has("type") || shapes[key] >= aSchema || strings.HasPrefix(key, "x-")
	})
}

func rootType(value any, input bool) error {
	root, ok := value.(*jsontree.Object)
	if !ok {
		if input {
			return errors.New("the schema is not an object")
		}
		return nil
	}
	types, _ := root.Values["type"].([]any)
	switch {
	case !root.Has("type") && (input || root.Has("properties")):
		root.Keys, root.Values["type"] = slices.Insert(root.Keys, 0, "type"), "object"
	case !input || root.Values["type"] == "object":
	case slices.Contains(types, "object"):
		root.Set("type", "object")
	default:
		return fmt.Errorf("the schema has the type %.60s, but a tool's arguments are an object", jsontree.Encode(root.Values["type"]))
	}
	return nil
}

const draft7 = "http://json-schema.org/draft-07/schema#"

// dialect moves draft 4 to draft 7, which clients know and which means the same by
// items, dependencies and $ref. An unknown dialect becomes the default.
func (f *fixer) dialect(root *jsontree.Object) {
	uri, _ := root.Values["$schema"].(string)
	switch strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(uri, "http://"), "https://"), "#") {
	case "json-schema.org/draft/2020-12/schema":
	case "json-schema.org/draft/2019-09/schema", "json-schema.org/draft-07/schema", "json-schema.org/draft-06/schema":
		f.old = true
	case "json-schema.org/draft-04/schema", "json-schema.org/draft-03/schema":
		f.old, f.draft4 = true, true
		root.Set("$schema", draft7)
	default:
		root.Remove("$schema")
	}
}
