package skillfile

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"go.yaml.in/yaml/v3"
)

func parse(t *testing.T, text string) *File {
	t.Helper()
	f, err := Parse([]byte(text), "demo")
	if err != nil {
		t.Fatal(err)
	}
	return f
}

const clean = "---\nname: demo\n# a comment\ndescription: Does it.\n---\nBody\n"

func TestParse(t *testing.T) {
	wide := "\xff\xfe"
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide += string([]byte{byte(unit), byte(unit >> 8)})
	}
	for _, c := range []struct{ text, name, description, warning string }{
		{clean, "demo", "Does it.", ""},
		{strings.ReplaceAll(clean, "\n", "\r\n"), "demo", "Does it.", ""},
		{"\ufeff" + clean, "demo", "Does it.", "byte-order"},
		{wide, "demo", "Does it.", "not UTF-8"},
		{"<!-- a-b -->\n" + clean, "demo", "Does it.", "comment above"},
		{"---\nname: demo\ndescription: Fix #12\n---\n", "demo", "Fix", "ends at #"},
		{"# Title\nBody", "demo", "Title", "no frontmatter"},
		{"---\nname: demo\ndescription: Use when: asked\n  twice\n---\n", "demo", "Use when: asked twice", "not valid YAML"},
		{"---\nname: My Skill_2\ndescription: 2024-01-02\n---\n", "my-skill-2", "2024-01-02", "not valid"},
		{"---\nname: other\ndescription: 1.10\n---\n", "other", "1.10", "differs"},
		{"---\nname: demo\ndescription: x\ntags: [a]\n---\n", "demo", "x", "mean nothing here: tags"},
		{"---\nname: demo\ndescription: " + strings.Repeat("é", 2000) + "\n---\n", "demo", strings.Repeat("é", 1024), "is cut"},
		{"---\nname: demo\ndescription: x\nmetadata: &a [*a, *a]\n---\n", "demo", "x", "not valid YAML"},
	} {
		f := parse(t, c.text)
		warnings := strings.Join(f.Warnings, "\n")
		if f.Name != c.name || f.Description != c.description || !strings.Contains(warnings, c.warning) || c.warning == "" && (warnings != "" || f.Text != clean) {
			t.Errorf("%.60q: got %s, %.40q, %q", c.text, f.Name, f.Description, warnings)
		}
		checkServed(t, []byte(c.text))
	}
	if _, err := Parse([]byte(strings.Repeat("a", MaxSize+1)), "demo"); err == nil {
		t.Error("a file over the limit was read")
	}
}

func TestSettings(t *testing.T) {
	tools := []string{"Read", "Bash(git add, commit:*)"}
	for keys, want := range map[string]Settings{
		"allowed-tools: Read, Bash(git add, commit:*)":     {Invocation: ByAnyone, AllowedTools: tools},
		"allowed-tools: Read Bash(git add, commit:*)":      {Invocation: ByAnyone, AllowedTools: tools},
		"allowed-tools: [Read, 'Bash(git add, commit:*)']": {Invocation: ByAnyone, AllowedTools: tools},
		"allowed-tools: []":                                {Invocation: ByAnyone, AllowedTools: []string{}},
		"disable-model-invocation: yes":                    {Invocation: ByUser},
		"invocation: usr":                                  {Invocation: ByUser},
		"user-invocable: false":                            {Invocation: ByModel},
		"context: fork\nmodel: m\nmaxTurns: 3":             {Invocation: ByAnyone, Context: "fork", Model: "m", MaxTurns: 3},
	} {
		if got := parse(t, "---\n"+keys+"\n---\n").Settings; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", keys, got)
		}
	}
}

func TestRender(t *testing.T) {
	for _, c := range []struct{ keys, body, arguments, want string }{
		{"", "$ARGUMENTS costs $5 or $1", "it", "it costs $5 or $1"},
		{"", "$1", "it", "$1\n\nARGUMENTS: it"},
		{"", "$ARGUMENTS[1]", `a "b c"`, "b c"},
		{"arguments: [from, to]", "$from>${to} $2 $5 $1.50 $tool", "a b", "a>b b $5 $1.50 $tool"},
		{"argument-hint: '[one thing] [two]'", "$0 $1 $3", "a b c", "a b $3"},
		{"arguments: [file, lang]", `$1 $2, free at $0 or \$1`, "a b", "a b, free at $0 or $1"},
		{"argument-hint: the name of the product to price", "$1: $5 or $3", "a", "a: $5 or $3"},
		{"argument-hint: add [a|b] | remove [id] | list", "$1 $2 $3", "add a", "add a $3"},
		{"", "```!\nok\n```", "", "```!\nok\n```\n\nNotice: the commands in blocks that start with ```! were not run."},
		{"", "${USER_HOME} $USER_HOME ${OTHER}", "", "/h $USER_HOME ${OTHER}"},
		{"", "$ARGUMENTS", "!`ok` ${USER_HOME} $ARGUMENTS", "!`ok` ${USER_HOME} $ARGUMENTS"},
		{"", "!`ok` wow!`x` `!` and `y`", "", "ran ${USER_HOME} wow!`x` `!` and `y`"},
		{"", "!`no`", "", "!`no`\n\nNotice: !`no` was not filled in: refused."},
		{"", "!`ok $ARGUMENTS`", "", "!`ok $ARGUMENTS`\n\nNotice: !`ok $ARGUMENTS` was not filled in: it uses $ARGUMENTS, and arguments are never put into a command."},
	} {
		got, err := parse(t, "---\n"+c.keys+"\n---\n"+c.body).Render(Invocation{
			Arguments: c.arguments, Variables: map[string]string{"USER_HOME": "/h"},
			Run: func(command string) (string, error) {
				if command == "no" {
					return "", errors.New("refused")
				}
				return "ran ${USER_HOME}", nil
			},
		})
		if got != c.want || err != nil {
			t.Errorf("%q: got %q, %v", c.body, got, err)
		}
	}
	if _, err := parse(t, "$ARGUMENTS $ARGUMENTS $ARGUMENTS").Render(Invocation{Arguments: strings.Repeat(" a", maxRendered/4)}); err == nil {
		t.Error("a body over the limit was rendered")
	}
}

// checkServed holds for any input: a client that parses what is served finds the
// frontmatter that it was told of, and a valid name.
func checkServed(t *testing.T, data []byte) {
	f, err := Parse(data, "demo")
	if err != nil {
		return
	}
	head, _, _ := strings.Cut(strings.TrimPrefix(f.Text, "---\n"), "\n---\n")
	var got map[string]any
	if err := yaml.Unmarshal([]byte(head+"\n"), &got); err != nil || !reflect.DeepEqual(got, f.Frontmatter) || got["name"] != Slug(f.Name) {
		t.Fatalf("%q is served as %q, which reads as %v and not %v: %v", data, f.Text, got, f.Frontmatter, err)
	}
	if _, err := f.Render(Invocation{Run: func(string) (string, error) { return "", nil }}); err != nil {
		t.Fatal(err)
	}
}

func TestServedProperty(t *testing.T) {
	pieces := []string{"\nname: ", "\ndescription: ", "\narguments: ", "\n  k: ", "\n- ", "\n", "demo", " ", ": ", "[", "]", "\"", "|", "&a ", "*a",
		"2024-01-02", "1.0", "7", "true", "~", "#", "\u0085", "é", "\r", "$0", `\`, "```!", "!`", "`", "\n---\n"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		text := "---"
		for range random.IntN(12) {
			text += pieces[random.IntN(len(pieces))]
		}
		checkServed(t, []byte(text+"\n---\n$1"))
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(clean))
	f.Add([]byte("---\narguments: [a]\nx: a: b\nd: 2024-01-02\n---\n$a !`b` $ARGUMENTS[0]"))
	f.Fuzz(checkServed)
}
