// Package mcpheader owns the headers in which an MCP request on HTTP repeats parts of
// its body, for proxies to route by.
package mcpheader

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const maxDepth = 8

// Params is the part of a tool's input schema that asks for arguments in headers.
type Params struct {
	header     string
	properties map[string]*Params
}

// ParamsOf returns nil for a schema that asks for no header. It ignores a name that a header cannot have.
func ParamsOf(schema json.RawMessage) *Params {
	var decoded any
	if bytes.Contains(schema, []byte("x-mcp-header")) {
		_ = json.Unmarshal(schema, &decoded)
	}
	return find(decoded, 0)
}

func find(schema any, depth int) *Params {
	members, _ := schema.(map[string]any)
	if header, _ := members["x-mcp-header"].(string); depth > 0 && httpguts.ValidHeaderFieldName(header) {
		return &Params{header: header}
	}
	properties, _ := members["properties"].(map[string]any)
	if depth == maxDepth {
		return nil
	}
	found := map[string]*Params{}
	for name, sub := range properties {
		if p := find(sub, depth+1); p != nil {
			found[name] = p
		}
	}
	if len(found) == 0 {
		return nil
	}
	return &Params{properties: found}
}

// Set puts the marked parts of the arguments in h. One that is missing has no header.
func (p *Params) Set(h http.Header, arguments json.RawMessage) {
	if p.header == "" {
		var members map[string]json.RawMessage
		_ = json.Unmarshal(arguments, &members)
		for name, sub := range p.properties {
			sub.Set(h, members[name])
		}
		return
	}
	var value any
	_ = json.Unmarshal(arguments, &value)
	switch header := "Mcp-Param-" + p.header; value := value.(type) {
	case string:
		h.Set(header, Text(value))
	case bool:
		h.Set(header, strconv.FormatBool(value))
	case float64:
		if value == math.Trunc(value) && math.Abs(value) < 1<<53 {
			h.Set(header, strconv.FormatInt(int64(value), 10))
		}
	}
}

// Text encodes text that a header would not carry unchanged.
func Text(text string) string {
	const before, after = "=?base64?", "?="
	if strings.TrimSpace(text) != text || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) ||
		strings.HasPrefix(text, before) && strings.HasSuffix(text, after) {
		return before + base64.StdEncoding.EncodeToString([]byte(text)) + after
	}
	return text
}
