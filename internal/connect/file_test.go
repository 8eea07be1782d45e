//go:build unix

package connect

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestLinksAndModeAreKept(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("dotfiles/editor", 0o700))
	must(t, os.WriteFile("dotfiles/old.json", []byte("{}"), 0o600))
	must(t, os.Chmod("dotfiles/old.json", 0o664))
	must(t, os.Symlink("dotfiles/editor", "editor"))
	for name, mode := range map[string]os.FileMode{"old.json": 0o664, "dangling.json": 0o600} {
		must(t, os.Symlink("../"+name, "editor/"+name))
		_, err := client.Write("editor/"+name, server, false)
		must(t, err)
		_, err = os.Readlink("editor/" + name)
		must(t, err)
		if text, info, err := read("dotfiles/" + name); err != nil || !strings.Contains(text, Name) || info.Mode() != mode {
			t.Errorf("%s: got %q, %v, %v", name, text, info, err)
		}
	}
}

func TestWhatIsNotWritten(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("read-only", []byte("{}"), 0o400))
	must(t, os.WriteFile("larger", nil, 0o600))
	must(t, os.Truncate("larger", maxFileSize+1))
	must(t, os.Mkdir("not a regular file", 0o700))
	must(t, os.Symlink("circle", "circle"))
	for _, name := range []string{"read-only", "larger", "not a regular file", "circle"} {
		if _, err := client.Write(name, server, true); err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "/") {
			t.Errorf("%s: got %v", name, err)
		}
	}

	must(t, os.WriteFile("changed", []byte("theirs"), 0o600))
	err := save("changed", nil, "as it was read", "ours")
	if text, _, _ := read("changed"); err == nil || text != "theirs" {
		t.Errorf("got %q, %v", text, err)
	}
	if drafts, _ := filepath.Glob(".forge-wasm-*"); drafts != nil {
		t.Errorf("left %v", drafts)
	}
}

func TestClaudeDesktopAsAWindowsPackage(t *testing.T) {
	local := t.TempDir()
	t.Setenv("LOCALAPPDATA", local)
	install := func(name string) string {
		dir := filepath.Join(local, "Packages", name, "LocalCache/Roaming/Claude")
		must(t, os.MkdirAll(dir, 0o700))
		return filepath.Join(dir, "claude_desktop_config.json")
	}
	install("Other_a")
	if got, _ := claudeDesktop("windows"); strings.HasPrefix(got, local) {
		t.Errorf("with no package: %s", got)
	}
	want := install("Claude_a")
	if got, err := claudeDesktop("windows"); got != want || err != nil {
		t.Errorf("with one: %s, %v", got, err)
	}
	install("Claude_b")
	if _, err := claudeDesktop("windows"); err == nil {
		t.Error("it chose between two")
	}
}
