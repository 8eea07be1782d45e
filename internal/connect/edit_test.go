package connect

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
)

var (
	client = Client{group: "servers"}
	server = Server{Command: "fw"}
)

func TestEdit(t *testing.T) {
	const flat = `"forge-wasm": {"command":"fw","args":null}`
	// entry has > for each step of indentation.
	const entry = ">>\"forge-wasm\": {\n>>>\"command\": \"fw\",\n>>>\"args\": null\n>>}"
	for _, c := range []struct{ name, unit, newline, before, after string }{
		{"empty", "  ", "\n", "", "{\n>\"servers\": {\n" + entry + "\n>}\n}\n"},
		{"only a comment", "  ", "\n", "// mine", "// mine\n{\n>\"servers\": {\n" + entry + "\n>}\n}\n"},
		{"no group", "    ", "\n", "{\n>\"a\": 1.0\n}", "{\n>\"a\": 1.0,\n>\"servers\": {\n" + entry + "\n>}\n}"},
		{"Windows", "\t", "\r\n", "\uFEFF{\n>\"servers\": {}\n}\n", "\uFEFF{\n>\"servers\": {\n" + entry + "\n>}\n}\n"},
		{"comments", "  ", "\r", "{\n>\"servers\": {\n>>\"a\": {} // }, b \n>}\n}", "{\n>\"servers\": {\n>>\"a\": {}, // }, b \n" + entry + "\n>}\n}"},
		{"trailing comma", "  ", "\n", "{\n>\"servers\": {\n>>\"a\": {},\n>},\n}", "{\n>\"servers\": {\n>>\"a\": {},\n" + entry + ",\n>},\n}"},
		{"one line", "", "\n", `{"servers":{"a":1}}`, `{"servers":{"a":1, ` + flat + `}}`},
		{"equal keys", "", "\n", `{"servers":{},"p":{"servers":{}},"serv\u0065rs":{"a":1}}`, `{"servers":{},"p":{"servers":{}},"serv\u0065rs":{"a":1, ` + flat + `}}`},
	} {
		style := strings.NewReplacer(">", c.unit, "\n", c.newline)
		if got, outcome, err := client.edit(style.Replace(c.before), server, false); got != style.Replace(c.after) || outcome != Added || err != nil {
			t.Errorf("%s: got %v, %v:\n%q, want\n%q", c.name, outcome, err, got, style.Replace(c.after))
		}
	}
}

func TestAnExistingEntry(t *testing.T) {
	same := `{"servers": {"forge-wasm": {"env": {}, "args": null, /* mine */ "command": "fw"}}}`
	if got, outcome, err := client.edit(same, server, true); got != same || outcome != Unchanged || err != nil {
		t.Errorf("got %s, %v, %v", got, outcome, err)
	}
	other := "{\"servers\": {\n\"forge-wasm\": {\"command\": \"fw\", \"args\": null, \"env\": {\"KEY\": \"hunter2\"}} /* kept */}}"
	if _, _, err := client.edit(other, server, false); err == nil || !strings.Contains(err.Error(), "line 2 has a different entry") {
		t.Errorf("got %v", err)
	}
	want := "{\"servers\": {\n\"forge-wasm\": {\n  \"command\": \"fw\",\n  \"args\": null\n} /* kept */}}"
	if got, outcome, err := client.edit(other, server, true); got != want || outcome != Replaced || err != nil {
		t.Errorf("got %s, %v, %v", got, outcome, err)
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"{\r\n\"a\": 1\r\n\"b\": 2}": "line 3 is not valid JSON",
		"{} {}":                      "not valid JSON",
		"{} /*":                      "not valid JSON",
		strings.Repeat("[", 1<<20):   "max depth",
		"[]":                         "not a JSON object",
		`{"servers": []}`:            "is not an object",
		`{"servers": {,}}`:           "stray comma",
		"\xff\xfe{\x00}\x00":         "Save it as UTF-8",
	} {
		if got, _, err := client.edit(text, server, true); got != text || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

// checkEdit reports whether text was taken. If so, no byte is lost, and only the entry is new.
func checkEdit(t *testing.T, text string) bool {
	edited, outcome, err := client.edit(text, server, false)
	if err != nil || outcome == Unchanged {
		return false
	}
	kept := 0
	for i := range len(edited) {
		if kept < len(text) && edited[i] == text[kept] {
			kept++
		}
	}
	decode := func(text string) map[string]any {
		all := map[string]any{"servers": map[string]any{}}
		dec := json.NewDecoder(strings.NewReader(blanked(text)))
		dec.UseNumber()
		_ = dec.Decode(&all) // it may be blank
		return all
	}
	want := decode(text)
	want["servers"].(map[string]any)[Name] = map[string]any{"command": "fw", "args": nil}
	if kept < len(text) || !reflect.DeepEqual(decode(edited), want) {
		t.Fatalf("%q became %q", text, edited)
	}
	return true
}

func TestAnyLayoutIsKept(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	gaps := []string{"", "", " ", "\t", "\n", "\r\n  ", "/* }, */", "/*\n*/", "// \"}, \n", "//\r"}
	documents := []string{`{ }`, `{ "a" : "//" , }`, `{ "servers" : { } }`, `{ "servers" : { "a" : [ 1 , ] , "b" : 1e999 } , "z" : null }`, `{ "servers" : { "a" : { } , } }`}
	for range 2000 {
		var text string
		for token := range strings.FieldsSeq(documents[r.IntN(len(documents))]) {
			text += gaps[r.IntN(len(gaps))] + token + gaps[r.IntN(len(gaps))]
		}
		if !checkEdit(t, text) {
			t.Fatalf("%q is refused", text)
		}
	}
}

func FuzzEdit(f *testing.F) {
	f.Add("\uFEFF{\r\n\t\"servers\": {\"a\": [1,], // b\r\n},}")
	f.Fuzz(func(t *testing.T, text string) { checkEdit(t, text) })
}
