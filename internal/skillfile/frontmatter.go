package skillfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

const (
	maxFrontmatter = 64 << 10
	// maxValues and maxNesting bound what aliases can expand to.
	maxValues  = 4096
	maxNesting = 16
)

var (
	fenced       = lazy.Regexp(`(?s)\A\s*((?:<!--(?:-?[^-])*-->\s*)*)---[ \t]*\n(|.*?\n)---[ \t]*(?:\n|\z)`)
	entryLine    = lazy.Regexp(`^([A-Za-z_][\w-]*)[ \t]*:[ \t]*(.*)$`)
	simpleKey    = lazy.Regexp(`^[a-z][a-z_-]{5,}$|^name$|^model$`)
	cutByComment = lazy.Regexp(`(?m)^description:[ \t]+[^\s"'|>#].*[ \t]#`)
	// YAML takes these only as escapes, which JSON does not use for them.
	unprintable = lazy.Regexp(`[\x{7f}-\x{9f}\x{feff}\x{fffe}\x{ffff}]`)
)

func (f *File) readFrontmatter() {
	f.Frontmatter, f.Body = map[string]any{}, f.Text
	found := fenced().FindStringSubmatch(f.Text[:min(len(f.Text), maxFrontmatter)])
	if found == nil {
		f.warn("it has no frontmatter of up to %d bytes; start it with a name and a description between two lines of ---", maxFrontmatter)
		f.rewrite = true
		return
	}
	comments, head := found[1], found[2]
	if comments != "" {
		f.warn("it has a comment above its frontmatter; move it below")
	}
	f.Body, f.rewrite = comments+f.Text[len(found[0]):], found[0] != "---\n"+head+"---\n"
	if cutByComment().MatchString(head) {
		f.warn("its description ends at #, which starts a comment; quote it")
	}
	if f.readYAML(head) {
		return
	}
	f.warn("its frontmatter is not valid YAML, and is read one key at a time; quote values that hold a colon or start with a bracket")
	f.rewrite = true
	for _, entry := range splitEntries(head) {
		if !f.readYAML(entry) {
			first, rest, _ := strings.Cut(entry, "\n")
			m := entryLine().FindStringSubmatch(first)
			f.Frontmatter[m[1]] = strings.Join(strings.Fields(m[2]+" "+rest), " ")
		}
	}
}

// splitEntries cuts before each line that starts with a key.
func splitEntries(text string) (entries []string) {
	start, at := -1, 0
	for line := range strings.Lines(text) {
		if entryLine().MatchString(strings.TrimSuffix(line, "\n")) {
			if start >= 0 {
				entries = append(entries, text[start:at])
			}
			start = at
		}
		at += len(line)
	}
	if start >= 0 {
		entries = append(entries, text[start:])
	}
	return entries
}

// readYAML adds the keys of a mapping, and reports whether text is one.
func (f *File) readYAML(text string) bool {
	var doc yaml.Node
	if yaml.Unmarshal([]byte(text), &doc) != nil {
		return false
	}
	if len(doc.Content) == 0 {
		return true
	}
	c := converter{values: maxValues, bytes: 2 * maxFrontmatter}
	mapping, ok := c.value(doc.Content[0], 0).(map[string]any)
	if !ok || c.values < 0 {
		return false
	}
	maps.Copy(f.Frontmatter, mapping)
	f.rewrite = f.rewrite || c.ambiguous
	return true
}

// converter turns YAML into JSON's values. What parsers disagree on, such as a
// date or 1.10, stays the text that was written, and makes the whole ambiguous.
type converter struct {
	values, bytes int
	ambiguous     bool
}

func (c *converter) value(n *yaml.Node, depth int) any {
	if c.values, c.bytes = c.values-1, c.bytes-len(n.Value); c.values < 0 || c.bytes < 0 || depth > maxNesting {
		c.values = -1
		return nil
	}
	c.ambiguous = c.ambiguous || n.Style&yaml.TaggedStyle != 0 || n.Anchor != ""
	switch n.Kind {
	case yaml.AliasNode:
		return c.value(n.Alias, depth+1)
	case yaml.SequenceNode:
		items := []any{}
		for _, item := range n.Content {
			items = append(items, c.value(item, depth+1))
		}
		return items
	case yaml.MappingNode:
		members := map[string]any{}
		for pair := range slices.Chunk(n.Content, 2) {
			key := fmt.Sprint(c.value(pair[0], depth+1))
			_, repeated := members[key]
			c.ambiguous = c.ambiguous || repeated || pair[0].Tag != "!!str"
			members[key] = c.value(pair[1], depth+1)
		}
		return members
	}
	switch number, err := strconv.ParseInt(n.Value, 10, 32); {
	case n.Tag == "!!str":
	case n.Tag == "!!null":
		return nil
	case n.Tag == "!!bool":
		return strings.EqualFold(n.Value, "true")
	case n.Tag == "!!int" && err == nil && fmt.Sprint(number) == n.Value:
		return int(number)
	default:
		c.ambiguous = true
	}
	return strings.ToValidUTF8(n.Value, "\uFFFD")
}

// encodeFrontmatter writes values as JSON, which every YAML parser reads alike.
func encodeFrontmatter(members map[string]any) string {
	var b strings.Builder
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	for _, key := range slices.Sorted(maps.Keys(members)) {
		if quoted, _ := json.Marshal(key); simpleKey().MatchString(key) {
			b.WriteString(key + ": ")
		} else {
			b.WriteString(string(quoted) + ": ")
		}
		_ = encoder.Encode(members[key]) // it holds only JSON's values
	}
	return "---\n" + unprintable().ReplaceAllStringFunc(b.String(), func(s string) string { return fmt.Sprintf(`\u%04x`, []rune(s)[0]) }) + "---\n"
}
