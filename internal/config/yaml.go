package config

import (
	"errors"
	"io"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

func parseYAML(path, text string) (*yaml.Node, error) {
	if strings.TrimSpace(text) == "" {
		text = "" // The parser refuses a tab even in a blank file.
	}
	docs, err := documents(text)
	switch {
	case err != nil:
		if err := jsonError(path, text); err != nil {
			return nil, err
		}
		return nil, yamlError(path, text, err)
	case len(docs) == 0:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: 1}, nil
	case len(docs) > 1:
		return nil, errorAt(path, docs[1].Line, "a second YAML document starts here. Remove the --- and merge the two")
	}
	return docs[0].Content[0], nil
}

// documents returns the first two that are not blank, so a stray --- is harmless.
func documents(text string) (docs []*yaml.Node, err error) {
	dec := yaml.NewDecoder(strings.NewReader(text))
	for len(docs) < 2 {
		doc := new(yaml.Node)
		if err := dec.Decode(doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if root := doc.Content[0]; root.Tag != "!!null" || root.Value != "" || root.Style != 0 {
			docs = append(docs, doc)
		}
	}
	return docs, nil
}

var yamlPrefix = lazy.Regexp(`^yaml: (line \d+: )?`)

// yamlError finds the line itself, as the shortest start of the text that fails
// in the same way. The parser names the enclosing block's line, or none.
func yamlError(path, text string, err error) error {
	lines := strings.SplitAfter(strings.TrimSuffix(text, "\n"), "\n")
	failure := func(count int) string {
		// With a blank first line, the parser's message always names the block.
		if _, err := documents("\n" + strings.Join(lines[:count], "")); err != nil {
			return err.Error()
		}
		return ""
	}
	whole := failure(len(lines))
	i := sort.Search(len(lines)-1, func(i int) bool { return failure(i+1) == whole })
	cause := yamlPrefix().ReplaceAllString(err.Error(), "")
	return errorAt(path, i+1, "not valid YAML: %s. %s", cause, yamlFix(cause, lines[i], lines[max(i-1, 0)]))
}

func yamlFix(cause, line, previous string) string {
	switch {
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		return "Indent with spaces, not tabs"
	case strings.HasPrefix(line, "```"):
		return "Remove the Markdown fence around the text"
	case strings.Contains(previous+line, "\u00A0"):
		return "Replace the no-break space here or just above with a plain space"
	case strings.Contains(cause, "escape"), strings.Contains(cause, "hexdecimal"):
		return `In double quotes, write each \ as \\, or use single quotes`
	case strings.Contains(cause, "expected ','") && strings.Contains(line, "${"):
		return "Inside [ ] or { }, put quotes around a value that has ${"
	case strings.Contains(cause, "anchor"), strings.Contains(cause, "alphabetic"):
		return "Define the anchor first, or put quotes around a value that starts with * or &"
	case strings.Contains(cause, "control characters"):
		return "Remove the invisible character"
	}
	return "Check the indentation, colons, quotes and brackets here and just above"
}
