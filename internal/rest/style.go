package rest

import (
	"net/url"
	"strings"
	"unicode"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

// escape leaves only the characters that mean nothing in any part of a URL.
func escape(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func verbatim(text string) string { return text }

// plain is a string itself, and any other value as JSON.
func plain(value any) string {
	if s, ok := value.(string); ok {
		return s
	}
	raw, _ := jsonvalue.Marshal(value) // It came from JSON.
	return string(raw)
}

// pieces lists a value's escaped parts. An object's are "key" and "value" in turn, or
// "key=value" when it is exploded.
func (p param) pieces(value any, escape func(string) string) (pieces []string, keyed bool) {
	if p.asJSON {
		raw, _ := jsonvalue.Marshal(value)
		return []string{escape(string(raw))}, false
	}
	members, ok := value.(object)
	if !ok {
		for _, item := range asList(value) {
			pieces = append(pieces, escape(plain(item)))
		}
		return pieces, false
	}
	for _, key := range sortedKeys(members) {
		if k, v := escape(key), escape(plain(members[key])); p.explode {
			pieces = append(pieces, k+"="+v)
		} else {
			pieces = append(pieces, k, v)
		}
	}
	return pieces, p.explode
}

// single writes a value for a path or a header.
func (p param) single(value any, escape func(string) string) string {
	pieces, _ := p.pieces(value, escape)
	switch {
	case p.style == "matrix":
		return ";" + strings.Join(p.pairs(value), ";")
	case p.style == "label" && p.explode:
		return "." + strings.Join(pieces, ".")
	case p.style == "label":
		return "." + strings.Join(pieces, ",")
	}
	return strings.Join(pieces, ",")
}

// pairs writes a value as escaped "name=value" pairs, for a query, a form or cookies.
func (p param) pairs(value any) []string {
	if p.style == "deepObject" && !p.asJSON {
		return deepPairs(nil, p.name, value)
	}
	pieces, keyed := p.pieces(value, escape)
	if keyed || len(pieces) == 0 {
		return pieces
	}
	if !p.explode {
		separator := ","
		switch p.style {
		case "spaceDelimited":
			separator = "%20"
		case "pipeDelimited":
			separator = "%7C"
		}
		pieces = []string{strings.Join(pieces, separator)}
	}
	for i := range pieces {
		pieces[i] = escape(p.name) + "=" + pieces[i]
	}
	return pieces
}

// deepPairs goes on below the one level that OpenAPI defines, as the services do.
func deepPairs(pairs []string, name string, value any) []string {
	switch v := value.(type) {
	case object:
		for _, key := range sortedKeys(v) {
			pairs = deepPairs(pairs, name+"["+key+"]", v[key])
		}
	case []any:
		for i, item := range v {
			pairs = deepPairs(pairs, name+"["+plain(i)+"]", item)
		}
	case nil:
	default:
		pairs = append(pairs, escape(name)+"="+escape(plain(v)))
	}
	return pairs
}

// spread is about the length of a value as pairs, in which each leaf repeats the names
// above it. A small argument can make far too much that way.
func spread(value any, name int) int64 {
	n := int64(name)
	switch v := value.(type) {
	case object:
		for key, member := range v {
			n += spread(member, name+len(key))
		}
	case []any:
		for _, item := range v {
			n += spread(item, name)
		}
	}
	return n
}

// climbs reports whether some server might read a dot segment in an escaped path.
// Servers and their proxies decode more than once, take \ for /, and drop ;parameters.
func climbs(path string) bool {
	for range 8 {
		for _, segment := range strings.FieldsFunc(path, isSlash) {
			segment, _, _ = strings.Cut(segment, ";")
			segment, _, _ = strings.Cut(segment, "?")
			segment, _, _ = strings.Cut(segment, "#")
			if segment = strings.TrimSpace(segment); segment == "." || segment == ".." {
				return true
			}
		}
		decoded := decodeLeniently(path)
		if decoded == path {
			return strings.ContainsFunc(path, unicode.IsControl)
		}
		path = decoded
	}
	return true
}

func isSlash(r rune) bool { return r == '/' || r == '\\' }

// decodeLeniently passes over a bad escape, which must not hide the good ones.
func decodeLeniently(text string) string {
	parts := strings.Split(text, "%")
	for i, part := range parts[1:] {
		if c, err := url.PathUnescape("%" + part[:min(2, len(part))]); err == nil {
			parts[i+1] = c + part[2:]
		} else {
			parts[i+1] = "%" + part
		}
	}
	return strings.Join(parts, "")
}
