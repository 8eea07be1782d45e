package connect

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// Outcome says what became of the entry.
type Outcome int

// The outcomes.
const (
	Added Outcome = iota
	Replaced
	Unchanged
)

// edit returns text with the entry for s. No error quotes a value, which may be a secret.
func (c Client) edit(text string, s Server, replace bool) (string, Outcome, error) {
	edited, outcome, err := c.editOnce(text, s, replace)
	if err != nil || outcome == Unchanged {
		return text, outcome, err
	}
	// The file is another program's, so nothing is written that does not read back.
	if _, again, err := c.editOnce(edited, s, false); err != nil || again != Unchanged {
		return text, outcome, errors.New("it would not be valid JSON with the entry. Look for a stray comma")
	}
	return edited, outcome, nil
}

func (c Client) editOnce(text string, s Server, replace bool) (string, Outcome, error) {
	if strings.Trim(blanked(text), space) == "" {
		newline := newlineOf(text)
		if rest := strings.TrimPrefix(text, byteOrderMark); rest != "" && !strings.HasSuffix(rest, newline) {
			text += newline
		}
		text += "{}" + newline
	}
	d, root, err := parse(text)
	if err != nil {
		return "", 0, err
	}
	entry := c.entry(s)
	group, ok := d.find(root, c.group)
	if !ok {
		return d.insert(root, c.group, map[string]any{Name: entry}), Added, nil
	} else if !d.isObject(group) {
		return "", 0, fmt.Errorf("%q, on line %d, is not an object. Make it {}, or remove it", c.group, d.line(group.keyAt))
	}
	switch old, ok := d.find(group, Name); {
	case !ok:
		return d.insert(group, Name, entry), Added, nil
	case sameEntry(d.plain[old.start:old.end], encode(entry, "", "")):
		return text, Unchanged, nil
	case replace:
		return d.replace(old, entry), Replaced, nil
	default:
		return "", 0, fmt.Errorf("line %d has a different entry named %s. Add --replace to replace it", d.line(old.keyAt), Name)
	}
}

// sameEntry passes over an empty env, which clients add when they save the file.
func sameEntry(a, b string) bool {
	var entries [2]map[string]any
	for i, text := range []string{a, b} {
		if json.Unmarshal([]byte(text), &entries[i]) != nil {
			return false
		}
		if env, ok := entries[i]["env"].(map[string]any); ok && len(env) == 0 {
			delete(entries[i], "env")
		}
	}
	return reflect.DeepEqual(entries[0], entries[1])
}

// isStrict reports whether text has no comments, trailing commas or byte-order mark.
func isStrict(text string) bool { return json.Valid([]byte(text)) }
