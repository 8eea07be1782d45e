package config

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/textfile"
)

// parseJSONC reads JSON with comments and trailing commas. Blank text is {}.
func parseJSONC(path string, data []byte) (*yaml.Node, error) {
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, errorAt(path, bad.Line, "%s", bad.Cause)
	} else if err != nil {
		return nil, err
	}
	if text = PlainJSON(lineEndings.Replace(text)); strings.TrimSpace(text) == "" {
		text = "{}"
	}
	if bad, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), new(json.RawMessage))); ok {
		line := 1 + strings.Count(text[:max(bad.Offset-1, 0)], "\n")
		return nil, errorAt(path, line, "not valid JSON: %v. Check the commas, quotes and brackets, and double each backslash", bad)
	}
	root := parseJSON(text)
	asJavaScript(root)
	return root, nil
}

// PlainJSON blanks comments and trailing commas, and keeps every other byte where it is.
func PlainJSON(text string) string {
	out := []byte(text)
	comma := -1 // the last token, if it is a comma
	for i := 0; i < len(text); i++ {
		switch rest := text[i:]; {
		case strings.HasPrefix(rest, "//"):
			for ; i < len(text) && text[i] != '\n'; i++ {
				out[i] = ' '
			}
		case strings.HasPrefix(rest, "/*"):
			length := strings.Index(rest[2:], "*/")
			if length < 0 {
				return string(out)
			}
			for end := i + length + 4; i < end; i++ {
				if text[i] != '\n' {
					out[i] = ' '
				}
			}
			i--
		case strings.HasPrefix(rest, "\u00a0"): // as copied from a web page
			out[i], out[i+1] = ' ', ' '
			i++
		case rest[0] == ',':
			comma = i
		case rest[0] == '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			comma = -1
		case rest[0] > ' ':
			if comma >= 0 && (rest[0] == '}' || rest[0] == ']') {
				out[comma] = ' '
			}
			comma = -1
		}
	}
	return string(out)
}

// asJavaScript reads objects as editors do: the last of two equal keys counts, and
// a null is as good as no key. json.Unmarshal has bounded the depth.
func asJavaScript(n *yaml.Node) {
	if n.Kind == yaml.MappingNode {
		var kept []*yaml.Node
		seen := map[string]bool{}
		for i := len(n.Content) - 2; i >= 0; i -= 2 {
			key, member := n.Content[i], n.Content[i+1]
			if !seen[key.Value] && member.Tag != "!!null" {
				kept = append(kept, member, key)
			}
			seen[key.Value] = true
		}
		slices.Reverse(kept)
		n.Content = kept
	}
	for _, child := range n.Content {
		asJavaScript(child)
	}
}
