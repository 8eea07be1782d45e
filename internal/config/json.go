package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// parseJSON builds the tree of valid JSON. The YAML parser would refuse some,
// such as surrogate pairs and a tab before the first brace.
func parseJSON(text string) *yaml.Node {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	open := []*yaml.Node{{}}
	for line, offset := 1, int64(0); ; {
		token, err := dec.Token()
		if err != nil {
			return open[0].Content[0]
		}
		line += strings.Count(text[offset:dec.InputOffset()], "\n")
		offset = dec.InputOffset()

		n := &yaml.Node{Kind: yaml.ScalarNode, Line: line}
		switch token {
		case json.Delim('}'), json.Delim(']'):
			open = open[:len(open)-1]
			continue
		case json.Delim('{'):
			n.Kind = yaml.MappingNode
		case json.Delim('['):
			n.Kind = yaml.SequenceNode
		case nil:
			n.Tag = "!!null"
		case true, false:
			n.Tag, n.Value = "!!bool", fmt.Sprint(token)
		default:
			n.Value = fmt.Sprint(token)
			if _, ok := token.(string); ok {
				n.Tag, n.Style = "!!str", yaml.DoubleQuotedStyle
			}
		}
		parent := open[len(open)-1]
		parent.Content = append(parent.Content, n)
		if n.Kind != yaml.ScalarNode {
			open = append(open, n)
		}
	}
}

var jsonOpening = lazy.Regexp(`^\s*(\{\s*["/]|/[/*])`)

// jsonError explains broken text in JSON's terms, if it was meant as JSON.
func jsonError(path, text string) error {
	if !jsonOpening().MatchString(text) {
		return nil
	}
	bad, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage)))
	if !ok {
		return nil
	}
	line := 1 + strings.Count(text[:max(bad.Offset-1, 0)], "\n")
	return errorAt(path, line, "not valid JSON: %v. Check the commas, quotes and brackets, double each backslash, and remove any comments", bad)
}
