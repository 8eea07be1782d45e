package agentfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLoad(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	left := map[string]string{
		"typo.md": "did you mean tools?", "deny.md": "not supported", "turns.md": "max-turns", "empty.md": "no instructions",
		"none.md": "from 1 to 32", "again.md": "already has the name writer", "flow.md": `"nobody"`,
	}
	for path, text := range map[string]string{
		filepath.Join(first, "Writer.MD"):  "\uFEFF---\r\ndescription: Writes: well\r\ntools: Read, fs__*\r\nmodel: small\r\nmaxTurns: 3\r\ncolor: red\r\n---\r\nYou write.\r\n",
		filepath.Join(first, "lead.md"):    "---\ntools: []\nteam: [writer, \"x*\"]\n---\nYou lead.",
		filepath.Join(first, "flow.md"):    "---\nsteps:\n  - writer\n  - nobody\n---\n",
		filepath.Join(first, "README.md"):  "About these.",
		filepath.Join(first, "typo.md"):    "---\ntool: fs__read\n---\nx",
		filepath.Join(first, "deny.md"):    "---\ndisallowedTools: Write\n---\nx",
		filepath.Join(first, "turns.md"):   "---\nmax-turns: few\n---\nx",
		filepath.Join(first, "empty.md"):   "",
		filepath.Join(first, "none.md"):    "---\nsteps: []\n---\n",
		filepath.Join(second, "again.md"):  "---\nname: writer\n---\nx",
		filepath.Join(second, "plain.md"):  "Just instructions.",
		filepath.Join(second, "notes.txt"): "x",
	} {
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	all, problems := Load([]string{first, filepath.Join(first, "absent"), second})
	var got []string
	for _, d := range all {
		got = append(got, fmt.Sprintf("%s %q %s %v %v %d %v %v", d.Name, d.Prompt, d.Model, d.Tools == nil, d.Tools, d.MaxTurns, d.Team, d.Steps))
	}
	if got, want := strings.Join(got, "\n"), `writer "You write." small false [Read fs__*] 3 [] []
flow ""  true [] 0 [] [writer nobody]
lead "You lead."  false [] 0 [writer x*] []
plain "Just instructions."  true [] 0 [] []`; got != want {
		t.Errorf("got\n%s", got)
	}
	for _, p := range problems {
		if want, ok := left[filepath.Base(p.Path)]; !ok || !strings.Contains(p.Message, want) {
			t.Errorf("%+v", p)
		}
	}
	if len(problems) != len(left) {
		t.Errorf("got %+v", problems)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("---\ntools: [a, b]\nsteps: x y\nmax-turns: 2\n---\nbody")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := parse([]byte(text), "stem"); err == nil && (d.Name == "" || len(d.Name) > maxName || d.Prompt == "" && len(d.Steps) == 0) {
			t.Errorf("accepted %+v", d)
		}
	})
}
