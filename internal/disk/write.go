package disk

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
)

// Create writes a file that must not exist yet, and waits for the disk to have it.
func Create(path string, data []byte, mode fs.FileMode) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	return finish(f, data)
}

// Replace writes a file so that readers see the old one or the new, and a failure
// leaves the old. A link in its place is not followed.
func Replace(path string, data []byte, mode fs.FileMode) error {
	return publish(path, data, mode, os.Rename)
}

// Claim is like [Replace], but fails with [fs.ErrExist] if there is a file. Of
// processes that race, one wins.
func Claim(path string, data []byte, mode fs.FileMode) error {
	return publish(path, data, mode, os.Link)
}

func publish(path string, data []byte, mode fs.FileMode, put func(draft, path string) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".forge-wasm-*.tmp")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	if err := cmp.Or(draft.Chmod(mode), finish(draft, data)); err != nil {
		return err
	}
	return put(draft.Name(), path)
}

func finish(f *os.File, data []byte) error {
	_, err := f.Write(data)
	return cmp.Or(err, f.Sync(), f.Close())
}
