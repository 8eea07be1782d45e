package schemafix

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
	"github.com/forge-wasm/forge-wasm/internal/schema"
)

func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

const plain = `{"type":"object"}`

var wholeSchemas = [][2]string{
	{``, plain}, {`null`, plain}, {`{}`, plain}, {`[]`, plain}, {`true`, plain}, {`{"type":null}`, plain},
	{`{"type":["object","null"]}`, plain}, {`{"type":"dict"}`, plain}, {`{"type":"\u006fbject"}`, plain},
	{`"{\"type\":\"object\"}"`, plain},
	{`{"type":"object","properties":null,"required":null}`, plain},
	{`{"type":"object","properties":[],"required":{}}`, `{"type":"object","properties":{}}`},
	{`{"$schema":"https://example.com/mine","type":"object"}`, plain},
	{`{"city":{"type":"str"},"title":{"type":"string"}}`, `{"type":"object","properties":{"city":{"type":"string"},"title":{"type":"string"}}}`},
	{`{"properties":{"z":{"required":true},"a":{"required":false},"b":{"required":true}},"required":["b","b"]}`,
		`{"type":"object","properties":{"z":{},"a":{},"b":{}},"required":["b","z"]}`},
	{`{"properties":{"a":{},"required":["a"]}}`, `{"type":"object","properties":{"a":{}},"required":["a"]}`},
	{`{"$schema":"http://json-schema.org/draft-04/schema#","id":"urn:x","properties":{"t":{"items":[{"minimum":1.50,"exclusiveMinimum":true}]}}}`,
		`{"type":"object","$schema":"http://json-schema.org/draft-07/schema#","$id":"urn:x","properties":{"t":{"items":[{"exclusiveMinimum":1.50}]}}}`},
	{`{"properties":{"a":{"$ref":"#/definitions/P","$defs":{"P":{}}}}}`, `{"type":"object","properties":{"a":{"$ref":"#/properties/a/$defs/P","$defs":{"P":{}}}}}`},
	{`{"oneOf":[{"$ref":"#/$defs/a"},{}],"$defs":{"a":{"pattern":"(?=a)"}}}`,
		`{"type":"object","anyOf":[{"$ref":"#/$defs/a"},{}],"$defs":{"a":{"description":"(Must match the pattern (?=a))"}}}`},
}

var properties = [][2]string{
	{`null`, `{}`}, {`"str"`, `{"type":"string"}`}, {`{"type":"any"}`, `{}`}, {`{"type":"Optional[int]"}`, `{"type":["integer","null"]}`},
	{`{"type":["float","number",null]}`, `{"type":["number","null"]}`}, {`{"type":"List[str]","items":"STRING"}`, `{"type":"array","items":{"type":"string"}}`},
	{`{"description":null,"default":null,"const":null,"enum":null}`, `{"default":null,"const":null}`},
	{`{"maximum":12345678901234567890.10,"exclusiveMaximum":false,"minLength":"1"}`, `{"maximum":12345678901234567890.10,"minLength":1}`},
	{`{"type":"string","enum":["<a>"],"nullable":true}`, `{"type":["string","null"],"enum":["<a>",null]}`},
	{`{"allOf":[{"type":"int"}],"nullable":true}`, `{"anyOf":[{"allOf":[{"type":"integer"}]},{"type":"null"}]}`},
	{`{"items":[{}],"additionalItems":"false"}`, `{"prefixItems":[{}],"items":false}`},
	{`{"examples":"x","anyOf":[],"required":"a","$id":"#/properties/p"}`, `{"examples":["x"],"required":["a"]}`},
	{`{"description":"A name.","pattern":"^(?!-).+","items":{"pattern":"^a"}}`, `{"description":"A name. (Must match the pattern ^(?!-).+)","items":{"pattern":"^a"}}`},
	{`{"not":{"pattern":"(a)\\1"}}`, `{}`},
	{`{"patternProperties":{"^(?!x)":{},"^y":{}},"additionalProperties":false}`, `{"patternProperties":{"^y":{}}}`},
}

func TestRepairs(t *testing.T) {
	all := append([][2]string{}, wholeSchemas...)
	for _, p := range properties {
		const before = `{"type":"object","properties":{"p":`
		all = append(all, [2]string{before + p[0] + "}}", before + p[1] + "}}"})
	}
	for _, test := range all {
		if got, err := Input([]byte(test[0])); string(got) != test[1] || err != nil {
			t.Errorf("%s\ngot  %s, %v\nwant %s", test[0], got, err, test[1])
		}
	}
}

func TestAGoodSchemaIsLeftAlone(t *testing.T) {
	const good = ` { "$schema": "http://json-schema.org/draft-07/schema#", "type": "object", "x-thing": {"type": "dict", "title": null},
		"properties": {"required": {"type": ["string"], "default": {"nullable": true}, "pattern": "\\u00e9"}, "type": {"enum": [null, 1.0], "nullable": false},
		"nullable": true, "t": {"items": [{}], "required": []}}, "dependencies": {"t": [], "type": ["t"]} }`
	for _, repair := range []func(json.RawMessage) (json.RawMessage, error){Input, Output} {
		if got, err := repair([]byte(good)); string(got) != good || err != nil {
			t.Errorf("got %s, %v", got, err)
		}
	}
}

func TestOutput(t *testing.T) {
	for raw, want := range map[string]string{`null`: ``, `{ }`: `{ }`, `{"type":"list"}`: `{"type":"array"}`, `{"properties":{}}`: `{"type":"object","properties":{}}`} {
		if got, err := Output([]byte(raw)); string(got) != want || err != nil {
			t.Errorf("%s: got %s, %v", raw, got, err)
		}
	}
}

func TestWhatIsNotPlain(t *testing.T) {
	for raw, want := range map[string]string{
		`{"type":"array"}`: "arguments are an object", `7`: "not an object", `{"a":1,"a":2}`: "not valid JSON",
		`{"properties":{"a":{"type":"Widget"}}}`: "Widget", `{"properties":{"a":{"$ref":"#/$defs/gone"}}}`: "gone",
		`{"$ref":"other.json"}`: "another document", `{"if":{"pattern":"(?=a)"},"then":false}`: "condition at #/if",
		strings.Repeat("[", 100_000): "not valid JSON", `"` + strings.Repeat("a", maxSize) + `"`: "at most",
	} {
		if _, err := Input([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", raw, err, want)
		}
	}
}

func checkRepair(t interface{ Fatalf(string, ...any) }, raw []byte) {
	fixed, err := Input(raw)
	if err != nil {
		return
	}
	if _, err := schema.Compile(fixed); err != nil {
		t.Fatalf("%s does not compile: %v", fixed, err)
	}
	if again, err := Input(fixed); !bytes.Equal(again, fixed) {
		t.Fatalf("%s\nbecame %s\nand then %s, %v", raw, fixed, again, err)
	}
}

func TestARepairIsFinal(t *testing.T) {
	keys := strings.Fields("type required properties items additionalItems nullable enum pattern oneOf not minimum exclusiveMinimum $ref $defs a")
	leaves := []any{nil, true, false, "str", "object", "(?=a)", "#/$defs/a", json.Number("1.0"), []any{}}
	var draw func(t *rapid.T, depth int) any
	draw = func(t *rapid.T, depth int) any {
		switch kind := rapid.IntRange(0, 4).Draw(t, "kind"); {
		case depth == 4 || depth > 0 && kind < 2:
			return rapid.SampledFrom(leaves).Draw(t, "leaf")
		case depth > 0 && kind == 2:
			return []any{draw(t, depth+1)}
		}
		o := jsontree.NewObject()
		for _, key := range rapid.SliceOfN(rapid.SampledFrom(keys), 0, 3).Draw(t, "keys") {
			o.Set(key, draw(t, depth+1))
		}
		return o
	}
	rapid.Check(t, func(t *rapid.T) { checkRepair(t, jsontree.Encode(draw(t, 0))) })
}

func FuzzInput(f *testing.F) {
	for _, test := range append(properties, wholeSchemas...) {
		f.Add([]byte(test[0]))
	}
	f.Fuzz(func(t *testing.T, raw []byte) { checkRepair(t, raw) })
}
