package skills

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestCollectIsCappedAndFollowsNoLink(t *testing.T) {
	scratch, outside := t.TempDir(), filepath.Join(t.TempDir(), "outside")
	files := map[string][]byte{outside: []byte("private")}
	for name, data := range map[string][]byte{"a": []byte("text"), "b": make([]byte, maxWrittenBytes-4), "c": {1}} {
		files[filepath.Join(scratch, name)] = data
	}
	for i := range maxWrittenFiles {
		files[filepath.Join(scratch, fmt.Sprint("d", i))] = nil
	}
	for name, data := range files {
		if err := os.WriteFile(name, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	_ = os.Symlink(outside, filepath.Join(scratch, "0")) // Windows may refuse
	var r ran
	r.collect(scratch)
	if f := r.Files; len(f) != maxWrittenFiles || r.MoreFiles != 3 || f[0].Text != "text" || len(f[1].Base64) != maxWrittenBytes-4 || f[2].Omitted == "" {
		t.Errorf("got %d files and %d more, starting with %+v", len(f), r.MoreFiles, f[0])
	}
}

func TestInSandbox(t *testing.T) {
	for arg, want := range map[string]string{"/s": "/skill", "/s/a": "/skill/a", "--t=/s/a": "--t=/skill/a", "/sa": "/sa", "/x/s/a": "/x/s/a"} {
		if got := inSandbox(arg, "/s"); got != want {
			t.Errorf("%s became %s", arg, got)
		}
	}
}
