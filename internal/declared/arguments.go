package declared

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
	"github.com/forge-wasm/forge-wasm/internal/schema"
)

const maxArguments = 100

// arguments turns the strings that MCP has for arguments into what a schema asks for.
type arguments struct {
	schema *schema.Schema
	// list is in the schema's order, which is that of a client's form.
	list   []abi.PromptArgument
	byName map[string]property
}

type property struct {
	// types is empty if the schema does not say.
	types   []string
	choices []string
	// fallback is the default, as JSON.
	fallback json.RawMessage
}

var identifier = lazy.Regexp(`^[A-Za-z_][A-Za-z0-9_]*$`)

func compileArguments(raw json.RawMessage) (a *arguments, err error) {
	if raw == nil {
		raw = []byte(`{"properties":{}}`)
	}
	a = &arguments{byName: map[string]property{}}
	if a.schema, err = schema.Compile(raw); err != nil {
		return nil, fmt.Errorf("its arguments are not a valid JSON Schema: %w", err)
	}
	var root struct {
		Properties json.RawMessage
		Required   []string
	}
	if json.Unmarshal(raw, &root) != nil || root.Properties == nil {
		return nil, errors.New("its arguments have no properties. Write a JSON Schema, as in arguments: {properties: {topic: {type: string}}}")
	}
	whole, _ := jsonvalue.Parse(raw)
	members := json.NewDecoder(bytes.NewReader(root.Properties))
	for _, err = members.Token(); err == nil && members.More(); {
		key, _ := members.Token()
		name, _ := key.(string)
		var body json.RawMessage
		if err = members.Decode(&body); !identifier().MatchString(name) || len(a.list) == maxArguments {
			return nil, fmt.Errorf("the argument %.50q is not possible. Have at most %d, named with letters, digits and underscores", name, maxArguments)
		}
		var about struct {
			Title, Description string
			Default            json.RawMessage
		}
		_ = json.Unmarshal(body, &about) // a schema may also be true or false
		p := property{fallback: about.Default}
		parsed, _ := jsonvalue.Parse(body)
		p.learn(parsed, whole, map[string]bool{})
		a.byName[name] = p
		a.list = append(a.list, abi.PromptArgument{
			Name: name, Title: about.Title, Description: about.Description,
			Required: slices.Contains(root.Required, name) && p.fallback == nil,
		})
	}
	for _, name := range root.Required {
		if _, known := a.byName[name]; !known {
			return nil, fmt.Errorf("its arguments require %.50q, which is not among their properties. Add it there", name)
		}
	}
	return a, err
}

// learn collects the types and the choices of a schema and of those that it is made of.
func (p *property) learn(node, whole any, followed map[string]bool) {
	s, _ := node.(map[string]any)
	for _, t := range asList(s["type"]) {
		if p.types = append(p.types, fmt.Sprint(t)); t == "boolean" && s["enum"] == nil {
			p.choices = append(p.choices, "true", "false")
		}
	}
	for _, choice := range slices.Concat(asList(s["enum"]), asList(s["const"])) {
		text, isText := choice.(string)
		if isText {
			p.types = append(p.types, "string")
		} else {
			encoded, _ := json.Marshal(choice)
			text, p.types = string(encoded), append(p.types, "JSON")
		}
		p.choices = append(p.choices, text)
	}
	for _, part := range slices.Concat(asList(s["anyOf"]), asList(s["oneOf"]), asList(s["allOf"])) {
		p.learn(part, whole, followed)
	}
	if ref, _ := s["$ref"].(string); strings.HasPrefix(ref, "#/") && !followed[ref] {
		followed[ref], node = true, whole
		for step := range strings.SplitSeq(ref[2:], "/") {
			parent, _ := node.(map[string]any)
			node = parent[step]
		}
		p.learn(node, whole, followed)
	}
}

func asList(v any) []any {
	if list, ok := v.([]any); ok || v == nil {
		return list
	}
	return []any{v}
}

// convert leaves text that it cannot read as it is, for the schema to refuse.
func (p property) convert(text string) any {
	if len(p.types) == 0 || slices.Contains(p.types, "string") {
		return text
	}
	if value, err := jsonvalue.Parse([]byte(text)); err == nil {
		return value
	}
	return text
}

// bind returns a template's variables, as a JSON object.
func (a *arguments) bind(given map[string]string) (json.RawMessage, error) {
	values := map[string]any{}
	for name, text := range given {
		// A form sends an empty string for a field that was left alone.
		if text != "" || slices.ContainsFunc(a.list, func(l abi.PromptArgument) bool { return l.Name == name && l.Required }) {
			values[name] = a.byName[name].convert(text)
		}
	}
	for name, p := range a.byName {
		if _, has := values[name]; !has && p.fallback != nil {
			values[name], _ = jsonvalue.Parse(p.fallback)
		}
	}
	if err := a.schema.Validate(values); err != nil {
		return nil, err
	}
	return json.Marshal(values)
}

func (a *arguments) complete(name, start string) abi.Completion {
	var c abi.Completion
	for _, choice := range a.byName[name].choices {
		if strings.HasPrefix(strings.ToLower(choice), strings.ToLower(start)) {
			c.Values = append(c.Values, choice)
		}
	}
	return c
}
