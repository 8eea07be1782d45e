package config

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

func compiledSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	doc, err := jsonschema.UnmarshalJSON(strings.NewReader(Schema))
	if err != nil {
		t.Fatal(err)
	}
	c := jsonschema.NewCompiler()
	if err := c.AddResource("forge.schema.json", doc); err != nil {
		t.Fatal(err)
	}
	return c.MustCompile("forge.schema.json")
}

// againstSchema expands no variable, as an editor would not.
func againstSchema(t *testing.T, s *jsonschema.Schema, text string) error {
	t.Helper()
	root, err := parseTree("forge.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	data, err := value{node: root, stored: true}.anyJSON()
	if err != nil {
		t.Fatal(err)
	}
	var doc any
	if data != nil {
		if err := json.Unmarshal(data, &doc); err != nil {
			t.Fatal(err)
		}
	}
	return s.Validate(doc)
}

// readerSays returns the error for a config that has v at a path.
func readerSays(path []string, v any) string {
	for _, key := range slices.Backward(path) {
		v = map[string]any{key: v}
	}
	text, _ := json.Marshal(v)
	if _, err := parse("/forge.yaml", text); err != nil {
		return err.Error()
	}
	return ""
}

// shapes lists the schemas that a value may have to fit. An item counts, since the
// reader takes it for a list of one.
func shapes(s *jsonschema.Schema) (all []*jsonschema.Schema) {
	if s == nil {
		return nil
	}
	all = append(all, s)
	for _, inner := range slices.Concat(s.AllOf, s.AnyOf, []*jsonschema.Schema{s.Ref, s.Then, s.Else}) {
		all = append(all, shapes(inner)...)
	}
	return all
}

// The reader names the keys of a section when it meets an unknown one, and the choices
// of a word likewise. So it is asked at each place that the schema has.
func TestSchemaHasTheKeysThatAreRead(t *testing.T) {
	const unknown = "0000000000000000" // sorts first, and is near no key
	keysAt := func(path []string, beside map[string]any) string {
		beside[unknown] = 1
		_, keys, _ := strings.Cut(readerSays(path, beside), "The keys here are: ")
		return keys
	}
	var walk func(path []string, s *jsonschema.Schema)
	walk = func(path []string, s *jsonschema.Schema) {
		isSection := false
		var choices []string
		for _, shape := range shapes(s) {
			if shape.AdditionalProperties == false {
				isSection = true
				beside := map[string]any{}
				for _, key := range shape.Required {
					beside[key] = []any{}
				}
				if got, want := strings.Join(slices.Sorted(maps.Keys(shape.Properties)), ", "), keysAt(path, beside); got != want {
					t.Errorf("at %v, the schema has\n\t%s\nand the reader\n\t%s", path, got, want)
				}
			} else if named, ok := shape.AdditionalProperties.(*jsonschema.Schema); ok {
				walk(append(slices.Clip(path), "name"), named)
			}
			if len(shape.Required) == 0 { // a module plugin's sections are those of modules.NAME
				for key, property := range shape.Properties {
					walk(append(slices.Clip(path), key), property)
				}
			}
			if shape.Enum != nil {
				for _, choice := range shape.Enum.Values {
					choices = append(choices, choice.(string))
				}
			}
		}
		if keys := keysAt(path, map[string]any{}); !isSection && keys != "" {
			t.Errorf("at %v, the schema lacks the keys %s", path, keys)
		}
		slices.Sort(choices)
		_, want, ok := strings.Cut(readerSays(path, unknown), "is not a choice. Write ")
		if got := strings.Join(choices, " or "); ok && got != want && want != "true or false" && path[len(path)-1] != "type" {
			t.Errorf("at %v, the schema has %q, and the reader %q", path, got, want)
		}
	}
	s := compiledSchema(t)
	walk(nil, s)
	if got, want := slices.Sorted(maps.Keys(s.Properties["plugins"].Properties)), slices.Sorted(maps.Keys(builtins)); !slices.Equal(got, want) {
		t.Errorf("the schema has the plugins %v, and the reader %v", got, want)
	}
}

func TestSchemaAcceptsTheManual(t *testing.T) {
	// These pages show other kinds of file.
	others := map[string]string{"testing.md": "module:", "existing.md": "tools:\n"}
	pages, _ := filepath.Glob("../../docs/*.md")
	s, count := compiledSchema(t), 0
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
			if start, ok := others[filepath.Base(page)]; ok && strings.HasPrefix(block[1], start) {
				continue
			}
			count++
			if err := againstSchema(t, s, block[1]); err != nil {
				t.Errorf("%s:\n%s%v", page, block[1], err)
			}
		}
	}
	if count < 30 {
		t.Errorf("found only %d examples", count)
	}
}

func TestSchemaAgreesWithTheReader(t *testing.T) {
	t.Setenv("N", "8")
	t.Setenv("ON", "true")
	s := compiledSchema(t)
	for text, valid := range map[string]bool{
		"":               true,
		"limits:":        true,
		"tools: ./tools": true,
		`limits: {instances: "${N}", timeout: "${N}s", memory: "${N}MiB", output: 1.5 mb, storage: 4096}`: true,
		`modules: {a: {enabled: "${ON}", state: "${UNSET_HERE:-keep}", mount: "False"}}`:                  true,
		`modules: {a: {config: {any: [thing]}, allow: {dirs: [./in, {host: ./out, write: true}]}}}`:       true,
		`plugins: {cache: {events: tool.after, tools: "*", observer: true}, metrics: }`:                   true,
		`servers: {a: {type: streamable-http, url: "http://127.0.0.1:1/mcp"}}`:                            true,
		`history: {max_age: 30d}`: true,

		"tool: [./tools]":                                      false,
		"limits: {timout: 1s}":                                 false,
		"limits: {timeout: 30}":                                false,
		"limits: {memory: 256MiBs}":                            false,
		"limits: {instances: 0}":                               false,
		"limits: {instances: $N}":                              false,
		"modules: {a: {state: kept}}":                          false,
		"modules: {a: {allow: {kv: ture}}}":                    false,
		`modules: {a: {allow: {env: ["${N}"]}}}`:               false,
		"modules: {a: {allow: {dirs: [{host: ., wirte: 1}]}}}": false,
		"plugins: {gaurd: {deny: [x]}}":                        false,
		"plugins: {gaurd: }":                                   false,
		"plugins: {cost: {tools: [x]}}":                        false,
		"providers: {openai: {api_key: written-out}}":          false,
	} {
		_, err := parse("/forge.yaml", []byte(text))
		if bySchema := againstSchema(t, s, text); (err == nil) != valid || (bySchema == nil) != valid {
			t.Errorf("%s\nthe reader says %v, and the schema %v", text, err, bySchema)
		}
	}
}
