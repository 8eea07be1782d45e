package toolschema

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/schema"
)

func TestAdapt(t *testing.T) {
	for _, c := range []struct {
		dialect  Dialect
		in, want string
	}{
		{OpenAI, ``, `{"properties":{},"type":"object"}`},
		{OpenAI, `{"$schema":"x","type":"object","properties":{"z":{"type":"array"},"a":true,"no":false}}`,
			`{"type":"object","properties":{"z":{"type":"array","items":{}},"a":{}}}`},
		{OpenAI, `{"type":"object","properties":{"a":{"pattern":"\\p{L}"},"b":{"pattern":"x"}}}`,
			`{"type":"object","properties":{"a":{"description":"(pattern: \"\\\\p{L}\")"},"b":{"pattern":"x"}}}`},
		{Anthropic, `{"type":"object","oneOf":[{"properties":{"k":{"const":1},"a":{}},"required":["a"]},{"$ref":"#/$defs/b"}],"$defs":{"b":{"properties":{"k":{"const":2}},"required":["k"]}}}`,
			`{"type":"object","$defs":{"b":{"properties":{"k":{"const":2}},"required":["k"]}},"properties":{"k":{"anyOf":[{"const":1},{"const":2}]},"a":{}},"description":"(Give all of one of these: [\"a\"], [\"k\"])"}`},
		{Anthropic, `{"type":"object","allOf":[{"properties":{"a":{}},"required":["a"]},{"properties":{"b":{"items":[{"type":"string"}]}},"required":["b","a"]}]}`,
			`{"type":"object","properties":{"a":{},"b":{"prefixItems":[{"type":"string"}]}},"required":["a","b"]}`},
		{Anthropic, `{"type":"object","properties":{"$top":{"type":"integer"},"q":{"$ref":"#/properties/$top"}},"additionalProperties":false}`,
			`{"type":"object","properties":{"q":{"type":"integer"}},"description":"(It also takes \"$top\": {\"type\":\"integer\"})"}`},
		{Gemini, `{"type":"object","properties":{"a":{"description":"A.","const":"x","minLength":1},"n":{"enum":[1,null]}},"required":["a","b"]}`,
			`{"type":"object","properties":{"a":{"description":"A. (minLength: 1)","enum":["x"]},"n":{"description":"(enum: [1,null])"},"b":{}},"required":["a","b"]}`},
		{Gemini, `{"type":"object","properties":{"t":{"$ref":"#/$defs/t"}},"$defs":{"t":{"type":"object","properties":{"next":{"$ref":"#/$defs/t"}}}}}`,
			`{"type":"object","properties":{"t":{"type":"object","properties":{"next":{"type":"object"}}}}}`},
	} {
		if got := string(Adapt(c.dialect, json.RawMessage(c.in))); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.in, got, c.want)
		}
	}
}

func TestReferencesCannotMultiply(t *testing.T) {
	var defs []string
	for i := range 20 {
		defs = append(defs, fmt.Sprintf(`"d%d":{"properties":{"a":{"$ref":"#/$defs/d%d"},"b":{"$ref":"#/$defs/d%[2]d"},"c":{"$ref":"#/$defs/d%[2]d"}}}`, i, i+1))
	}
	if got := Adapt(Gemini, json.RawMessage(`{"$ref":"#/$defs/d0","$defs":{`+strings.Join(defs, ",")+`}}`)); len(got) > 100_000 {
		t.Errorf("it has %d bytes", len(got))
	}
}

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

func randomSchema(r *rand.Rand, depth int) string {
	if depth == 0 {
		return pick(r, `true`, `false`, `{"type":"string","minLength":2}`, `{"type":["array","null"]}`, `{"const":1}`, `{"enum":["a",2]}`, `{"type":"integer"}`)
	}
	s := func() string { return randomSchema(r, depth-1) }
	return pick(r, `{"properties":{"a":`+s()+`,"b":`+s()+`},"required":["a"]`+pick(r, ``, `,"additionalProperties":false`)+`}`,
		`{"`+pick(r, "anyOf", "oneOf", "allOf")+`":[`+s()+`,`+s()+`]}`, `{"not":`+s()+`}`, `{"type":"array","prefixItems":[`+s()+`]}`, `{"items":`+s()+`}`)
}

func TestAParameterStillTakesWhatItTook(t *testing.T) {
	r, accepted := rand.New(rand.NewPCG(1, 2)), 0
	for range 150 {
		original := `{"type":"object","properties":{"x":` + randomSchema(r, 2) + `,"y":{"$ref":"#/$defs/d"}},"$defs":{"d":` + randomSchema(r, 2) + `}}`
		before, err := schema.Compile([]byte(original))
		if err != nil {
			t.Fatal(err)
		}
		for d := range Gemini + 1 {
			adapted := Adapt(d, json.RawMessage(original))
			after, err := schema.Compile(adapted)
			if err != nil {
				t.Fatalf("%s became %s: %v", original, adapted, err)
			}
			for _, v := range []string{`1`, `2`, `"a"`, `"abc"`, `null`, `[]`, `[1,"ab"]`, `{"a":1}`, `{"a":"ab","b":null}`, `{"a":2,"c":1}`} {
				value, _ := jsonvalue.Parse([]byte(`{"` + pick(r, "x", "y") + `":` + v + `}`))
				if before.Validate(value) != nil {
					continue
				}
				if accepted++; after.Validate(value) != nil {
					t.Fatalf("%s takes %s, and %s does not", original, value, adapted)
				}
			}
		}
	}
	if accepted < 500 {
		t.Errorf("only %d values were tried", accepted)
	}
}

func FuzzAdapt(f *testing.F) {
	f.Add(`{"anyOf":[{"$ref":"#"},{"allOf":[{"required":["a"]}]}],"items":[{}],"$defs":{"a":{"$ref":"#/$defs/a"}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		for d := range Gemini + 1 {
			var top map[string]any
			dec := json.NewDecoder(strings.NewReader(string(Adapt(d, json.RawMessage(text)))))
			dec.UseNumber()
			if err := dec.Decode(&top); err != nil || top["type"] != "object" || top["anyOf"] != nil || top["oneOf"] != nil || top["allOf"] != nil || top["not"] != nil {
				t.Fatal(top, err)
			}
		}
	})
}
