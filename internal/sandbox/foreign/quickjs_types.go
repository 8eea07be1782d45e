package foreign

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// The limits of declarations. What lies beyond one is declared as unknown.
const (
	maxTypeDepth = 12
	// maxTypeNodes and maxTypeBytes are for one schema, in which references can multiply.
	maxTypeNodes = 2000
	maxTypeBytes = 32 << 10
	// maxTypeText is for a description, a name or a literal.
	maxTypeText = 1000
	// Once there are maxDeclarations bytes, the remaining tools are only counted.
	maxDeclarations = 512 << 10
)

type declaredTool struct {
	Name, Description         string
	InputSchema, OutputSchema any
}

// answerTypes replies with TypeScript declarations of the tools that may be called.
func answerTypes(in Instance) (abi.Status, []byte, error) {
	status, answer := in.Request(RequestTools, nil)
	if status != abi.StatusOK {
		return fail(string(answer))
	}
	var tools []declaredTool
	if err := json.Unmarshal(answer, &tools); err != nil {
		return fail("The list of tools cannot be read: " + err.Error())
	}
	var out strings.Builder
	out.WriteString("declare const tools: {\n")
	for i, tool := range tools {
		if in.Check(); out.Len() >= maxDeclarations {
			fmt.Fprintf(&out, "  // %d more tools are left out; Object.keys(tools) names them all.\n", len(tools)-i)
			break
		}
		out.WriteString(tool.declaration())
	}
	out.WriteString("};\n")
	return abi.StatusOK, readableJSON(out.String()), nil
}

func (t declaredTool) declaration() string {
	optional, result := "?", "any"
	input, _ := t.InputSchema.(map[string]any)
	if required, _ := input["required"].([]any); len(required) > 0 {
		optional = ""
	}
	if t.OutputSchema != nil {
		result = typeOfSchema(t.OutputSchema)
	}
	name := tsKey(t.Name)
	if name == "new" { // which would declare a constructor
		name = `"new"`
	}
	return fmt.Sprintf("%s  %s(args%s: %s): Promise<%s>;\n", tsComment(t.Description, "  "), name, optional, typeOfSchema(t.InputSchema), result)
}

var tsIdentifier = lazy.Regexp(`^[A-Za-z_$][\w$]*$`)

func tsKey(name string) string {
	if tsIdentifier().MatchString(name) {
		return name
	}
	return string(readableJSON(name))
}

// tsComment keeps a description on one line, and inside its comment.
func tsComment(text, indent string) string {
	if len(text) > maxTypeText {
		text = strings.ToValidUTF8(text[:maxTypeText], "") + "…"
	}
	if text = strings.Join(strings.Fields(text), " "); text == "" {
		return ""
	}
	return indent + "/** " + strings.ReplaceAll(text, "*/", `*\/`) + " */\n"
}

// typer turns one schema into a type.
type typer struct {
	root         any
	nodes, bytes int
	// following holds the references that are being expanded.
	following []string
}

func typeOfSchema(schema any) string {
	t := typer{root: schema, following: []string{"#"}}
	return t.of(schema, "  ", 0)
}

func (t *typer) spent() bool { return t.nodes > maxTypeNodes || t.bytes > maxTypeBytes }

func (t *typer) of(schema any, indent string, depth int) string {
	s, ok := schema.(map[string]any)
	if t.nodes++; schema == false {
		return "never"
	} else if !ok || depth > maxTypeDepth || t.spent() {
		return "unknown"
	}
	inner := func(schema any) string { return t.of(schema, indent, depth+1) }
	if ref, ok := s["$ref"].(string); ok {
		if slices.Contains(t.following, ref) {
			return "unknown"
		}
		t.following = append(t.following, ref)
		defer func() { t.following = t.following[:len(t.following)-1] }()
		return inner(t.resolve(ref))
	}
	if value, ok := s["const"]; ok {
		return t.literal(value)
	}
	if values, ok := s["enum"].([]any); ok {
		return t.join(values, " | ", t.literal)
	}
	if s["properties"] == nil {
		for _, c := range [][2]string{{"anyOf", " | "}, {"oneOf", " | "}, {"allOf", " & "}} {
			if members, ok := s[c[0]].([]any); ok {
				return t.join(members, c[1], inner)
			}
		}
	}
	named := func(name any) string {
		switch t.nodes++; {
		case name == "string", name == "number", name == "boolean", name == "null":
			return name.(string)
		case name == "integer":
			return "number"
		case name == "array" && s["prefixItems"] != nil:
			return "unknown[]"
		case name == "array":
			return inner(s["items"]) + "[]"
		case name == "object", s["properties"] != nil:
			return t.object(s, indent, depth)
		}
		return "unknown"
	}
	if names, ok := s["type"].([]any); ok {
		return t.join(names, " | ", named)
	}
	return named(s["type"])
}

func (t *typer) join(members []any, operator string, each func(any) string) string {
	var types []string
	for _, member := range members {
		if t.spent() {
			return "unknown"
		}
		types = append(types, each(member))
	}
	switch len(types) {
	case 0:
		return "never"
	case 1:
		return types[0]
	}
	return "(" + strings.Join(types, operator) + ")"
}

func (t *typer) literal(value any) string {
	t.nodes++
	switch value.(type) {
	case map[string]any, []any:
		return "unknown"
	}
	text := readableJSON(value)
	if t.bytes += len(text); len(text) > maxTypeText {
		return "string"
	}
	return string(text)
}

func (t *typer) object(s map[string]any, indent string, depth int) string {
	properties, _ := s["properties"].(map[string]any)
	if len(properties) == 0 {
		return "Record<string, " + t.of(s["additionalProperties"], indent, depth+1) + ">"
	}
	required, _ := s["required"].([]any)
	var out strings.Builder
	inside := indent + "  "
	for _, name := range slices.Sorted(maps.Keys(properties)) {
		if t.spent() || len(name) > maxTypeText {
			out.WriteString(inside + "[more: string]: unknown;\n")
			break
		}
		property, _ := properties[name].(map[string]any)
		description, _ := property["description"].(string)
		head := tsComment(description, inside) + inside + tsKey(name)
		if !slices.Contains(required, any(name)) {
			head += "?"
		}
		t.bytes += len(head)
		out.WriteString(head + ": " + t.of(properties[name], inside, depth+1) + ";\n")
	}
	return "{\n" + out.String() + indent + "}"
}

// resolve follows a JSON pointer into the schema itself, and gives nil for any other reference.
func (t *typer) resolve(ref string) any {
	pointer, ok := strings.CutPrefix(ref, "#/")
	if !ok || len(ref) > maxTypeText {
		return nil
	}
	at := t.root
	for step := range strings.SplitSeq(pointer, "/") {
		object, _ := at.(map[string]any)
		at = object[strings.ReplaceAll(strings.ReplaceAll(step, "~1", "/"), "~0", "~")]
	}
	return at
}
