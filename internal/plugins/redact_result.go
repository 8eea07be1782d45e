package plugins

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// result returns a redacted copy, or nil if there is nothing to hide.
func (r Redaction) result(whole *runtime.Result) *runtime.Result {
	if r.IsZero() {
		return nil
	}
	out := *whole
	out.Content, out.Structured, out.Meta = slices.Clone(out.Content), r.json(out.Structured), r.meta(out.Meta)
	for i := range out.Content {
		c := &out.Content[i]
		for _, text := range []*string{&c.Text, &c.Name, &c.Title, &c.Description} {
			*text = r.text(*text)
		}
		c.URI, c.Meta = r.uri(c.URI), r.meta(c.Meta)
		// With a marker in its address an icon would not be valid.
		c.Icons = slices.DeleteFunc(slices.Clone(c.Icons), func(icon abi.Icon) bool { return r.uri(icon.Src) != icon.Src })
		if c.Resource != nil {
			c.Resource = new(*c.Resource)
			c.Resource.URI, c.Resource.Text = r.uri(c.Resource.URI), r.text(c.Resource.Text)
		}
	}
	if reflect.DeepEqual(&out, whole) {
		return nil
	}
	return &out
}

// uri gives up its escapes if they hide a match.
func (r Redaction) uri(uri string) string {
	uri = r.plain(uri)
	if unescaped, err := url.QueryUnescape(uri); err == nil && unescaped != uri {
		if redacted := r.plain(unescaped); redacted != unescaped {
			return strings.NewReplacer(" ", "%20", "%", "%25", "+", "%2B").Replace(redacted)
		}
	}
	return uri
}

// meta leaves out an entry whose key has something to hide.
func (r Redaction) meta(meta map[string]json.RawMessage) map[string]json.RawMessage {
	out := maps.Clone(meta)
	for key, value := range meta {
		if out[key] = r.json(value); r.plain(key) != key {
			delete(out, key)
		}
	}
	return out
}

// json takes valid JSON, or nothing.
func (r Redaction) json(raw json.RawMessage) json.RawMessage {
	if len(raw) == 0 {
		return raw
	}
	return json.RawMessage(r.document(string(raw), 1))
}

// keyNumber is what document adds to a key, and must not redact if it is asked again.
var keyNumber = lazy.Regexp(`#[0-9]{1,7}$`)

// document redacts the strings and numbers of valid JSON, and keeps every other byte.
// A number becomes 0, since a string in its place would break a schema.
func (r Redaction) document(text string, depth int) string {
	var out strings.Builder
	keys := 0
	for text != "" {
		start := strings.IndexAny(text, `"-0123456789`)
		if start < 0 {
			break
		}
		out.WriteString(text[:start])
		end := start + tokenSize(text[start:])
		token := text[start:end]
		text = text[end:]
		if token[0] != '"' {
			if r.plain(token) != token {
				token = "0"
			}
			out.WriteString(token)
			continue
		}
		value := token[1 : len(token)-1]
		if strings.Contains(value, `\`) {
			_ = json.Unmarshal([]byte(token), &value) // it is part of valid JSON
		}
		isKey := strings.HasPrefix(strings.TrimLeft(text, " \t\r\n"), ":")
		if isKey && strings.Contains(value, marker) {
			value = keyNumber().ReplaceAllString(value, "")
		}
		if redacted := r.nested(value, depth); redacted != value {
			if isKey { // keys must stay distinct
				keys++
				redacted = fmt.Sprint(redacted, "#", keys)
			}
			quoted, _ := jsonvalue.Marshal(redacted) // every string can be encoded
			token = string(quoted)
		}
		out.WriteString(token)
	}
	return out.String() + text
}

// tokenSize measures the string or the number with which text starts.
func tokenSize(text string) int {
	if text[0] != '"' {
		return len(text) - len(strings.TrimLeft(text, "+-.eE0123456789"))
	}
	end := 1
	for ; text[end] != '"'; end++ {
		if text[end] == '\\' {
			end++
		}
	}
	return end + 1
}
