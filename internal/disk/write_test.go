package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyReplaceTakesAFilesPlace(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	holds := func(want string) {
		t.Helper()
		got, err := os.ReadFile(path)
		if all, _ := os.ReadDir(dir); err != nil || string(got) != want || len(all) != 1 {
			t.Errorf("got %q and %v, in a folder of %v", got, err, all)
		}
	}
	for _, write := range []func(string, []byte, fs.FileMode) error{Create, Claim} {
		_ = os.Remove(path)
		if err := write(path, []byte("first"), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := write(path, []byte("second"), 0o600); !errors.Is(err, fs.ErrExist) {
			t.Errorf("writing it again gave %v", err)
		}
		holds("first")
	}
	if err := Replace(path, []byte("second"), 0o600); err != nil {
		t.Fatal(err)
	}
	holds("second")
}
