package rest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
)

var sendTypes = map[string]string{"json": jsonType, "form": formType, "multipart": multipartType}

func (s *Source) declared(t Tool) (*endpoint, error) {
	e := s.newEndpoint(strings.ToUpper(cmp.Or(t.Method, "GET")))
	if !slices.Contains(methods, e.method) {
		return nil, fmt.Errorf("its method must be one of %s", strings.Join(methods, ", "))
	}
	e.tool.Name, e.tool.Description, e.tool.OutputSchema = t.Name, t.Description, t.OutputSchema
	if t.ReadOnly {
		e.tool.Annotations = annotations("GET")
	}
	if a := t.Auth; a.Bearer != "" || a.Basic != nil || a.OAuth != nil {
		e.auth.Bearer, e.auth.Basic, e.auth.OAuth, e.ownAuth = a.Bearer, a.Basic, a.OAuth, true
		e.auth.Headers = maps.Clone(e.auth.Headers)
		maps.DeleteFunc(e.auth.Headers, func(name, _ string) bool { return strings.EqualFold(name, "Authorization") })
	}
	if err := checkAuth(t.Auth); err != nil {
		return nil, err
	}
	if err := e.setURL(s.BaseURL, t.URL); err != nil {
		return nil, err
	}
	for _, name := range placeholders(e.path) {
		e.params = append(e.params, param{in: inPath, name: name, argument: name})
	}
	for _, name := range sortedKeys(t.Headers) {
		switch value := t.Headers[name]; {
		case !usableHeader(name) || !httpguts.ValidHeaderFieldValue(value):
			return nil, fmt.Errorf("the header %q cannot be set, or has a control character. Remove it", name)
		case e.isFixed(inHeader, name):
			return nil, fmt.Errorf("the source sets the header %s too. Remove one of the two", name)
		case placeholder().MatchString(value):
			e.params = append(e.params, templateParam(inHeader, name, value))
		default:
			e.fixed = append(e.fixed, fixed{inHeader, name, value})
		}
	}

	switch {
	case t.Send == inQuery, t.Send == "" && (isSafe(e.method) || e.method == "DELETE"):
		e.others = inQuery
	case t.Send != "" && sendTypes[t.Send] == "":
		return nil, errors.New("send must be query, json, form or multipart")
	default:
		e.others, e.body = inBody, &body{mediaType: sendTypes[cmp.Or(t.Send, "json")]}
	}

	schema := object{}
	if t.InputSchema != nil {
		value, err := jsonvalue.Parse(t.InputSchema)
		if schema, _ = value.(object); err != nil || schema == nil {
			return nil, errors.New("its input_schema is not a JSON Schema. Write one such as {type: object, properties: {id: {type: string}}}")
		}
	}
	e.listed = map[string]bool{}
	for name := range child(schema, "properties") {
		e.listed[name] = true
	}
	e.completeSchema(schema, t.InputSchema == nil)
	if e.body != nil {
		e.body.findFiles(child(schema, "properties"))
	}
	return e, e.setInput(schema)
}

// completeSchema adds the arguments that only templates name. It closes a plain list
// of properties, since any other argument would be passed on to the service.
func (e *endpoint) completeSchema(schema object, made bool) {
	properties := child(schema, "properties")
	closed := made || properties != nil
	for _, keyword := range []string{"additionalProperties", "unevaluatedProperties", "allOf", "anyOf", "oneOf", "if", "$ref"} {
		closed = closed && schema[keyword] == nil
	}
	if closed {
		schema["additionalProperties"] = false
	}
	if properties == nil {
		properties = object{}
	}
	required := list(schema, "required")
	for _, p := range e.params {
		for _, name := range p.arguments() {
			if properties[name] == nil {
				properties[name] = object{"type": "string"}
			}
			if p.in == inPath && !slices.Contains(required, any(name)) {
				required = append(required, name)
				schema["required"] = required
			}
		}
	}
	schema["properties"] = properties
	if schema["type"] == nil {
		schema["type"] = "object"
	}
}

func (p param) arguments() []string {
	if p.template != "" {
		return placeholders(p.template)
	}
	return []string{p.argument}
}
