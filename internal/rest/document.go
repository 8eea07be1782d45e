package rest

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/textfile"
)

const (
	maxDocument = 32 << 20
	maxDepth    = 200
	// maxUnfolded bounds what YAML aliases unfold to, counting each value as 16 bytes more.
	maxUnfolded = 4 * maxDocument
)

// parseDocument reads JSON or YAML into the values of encoding/json, with exact numbers.
func parseDocument(data []byte) (doc any, err error) {
	content, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("the document is not text: %w", err)
	}
	if json.Valid([]byte(content)) {
		dec := json.NewDecoder(strings.NewReader(content))
		dec.UseNumber()
		err = dec.Decode(&doc)
		return doc, err
	}
	var root yaml.Node
	if err := yaml.Unmarshal([]byte(content), &root); err != nil {
		return nil, fmt.Errorf("the document is neither JSON nor YAML: %.200s", err)
	}
	if len(root.Content) == 0 {
		return nil, errors.New("the document is empty")
	}
	// In proportion, so that a small document cannot cost what a large one may.
	room := min(maxUnfolded, 1<<20+64*len(content))
	return fromYAML(root.Content[0], 0, &room)
}

func fromYAML(n *yaml.Node, depth int, room *int) (_ any, err error) {
	if *room -= 16 + len(n.Value); *room < 0 || depth > maxDepth {
		return nil, errors.New("the document is nested too deep, or its YAML aliases unfold to too much")
	}
	switch n.Kind {
	case yaml.AliasNode:
		return fromYAML(n.Alias, depth+1, room)
	case yaml.SequenceNode:
		items := make([]any, len(n.Content))
		for i, item := range n.Content {
			if items[i], err = fromYAML(item, depth+1, room); err != nil {
				return nil, err
			}
		}
		return items, nil
	case yaml.MappingNode:
		members := object{}
		for pair := range slices.Chunk(n.Content, 2) {
			*room -= len(pair[0].Value)
			value, err := fromYAML(pair[1], depth+1, room)
			if err != nil {
				return nil, err
			}
			if pair[0].Tag == "!!merge" {
				merge(members, value)
			} else {
				members[pair[0].Value] = value
			}
		}
		return members, nil
	}
	return yamlScalar(n), nil
}

func merge(into object, from any) {
	for _, source := range asList(from) {
		members, _ := source.(object)
		for key, value := range members {
			if _, ok := into[key]; !ok {
				into[key] = value
			}
		}
	}
}

// yamlScalar keeps as text what JSON has no form for, such as a date or 007.
func yamlScalar(n *yaml.Node) any {
	switch {
	case n.Tag == "!!null":
		return nil
	case n.Tag == "!!bool":
		return strings.EqualFold(n.Value, "true")
	case n.Style == 0 && n.Value != "" && strings.IndexByte("-0123456789", n.Value[0]) >= 0 && json.Valid([]byte(n.Value)):
		return json.Number(n.Value)
	}
	return n.Value
}

func child(o object, key string) object { c, _ := o[key].(object); return c }
func list(o object, key string) []any   { l, _ := o[key].([]any); return l }

// text takes a number for its digits, since YAML authors seldom quote one.
func text(o object, key string) string {
	if n, ok := o[key].(json.Number); ok {
		return string(n)
	}
	s, _ := o[key].(string)
	return s
}

func asList(value any) []any {
	if items, ok := value.([]any); ok {
		return items
	}
	return []any{value}
}

func sortedKeys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }
