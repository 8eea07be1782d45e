package connect

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	// maxFileSize is generous, since Claude Code keeps its history in the same file.
	maxFileSize = 64 << 20
	maxLinks    = 40
)

// Result is what [Client.Write] did.
type Result struct {
	Outcome Outcome
	// Unreadable says that the file already had what a strict client does not take.
	Unreadable bool
}

// Write adds the entry for s to the file at path, which it creates if need be. It
// replaces a different entry only if told to. After an error, the file is as it was.
func (c Client) Write(path string, s Server, replace bool) (Result, error) {
	path, err := followLinks(path)
	if err != nil {
		return Result{}, err
	}
	text, info, err := read(path)
	if err != nil {
		return Result{}, err
	}
	edited, outcome, err := c.edit(text, s, replace)
	if err == nil && outcome != Unchanged {
		err = save(path, info, text, edited)
	}
	return Result{outcome, c.Strict && !isStrict(edited)}, err
}

// followLinks finds the file to replace, so that a link stays one, even if it dangles.
func followLinks(path string) (string, error) {
	for range maxLinks {
		// Not filepath.Dir or Join, which would take ".." after a link by its spelling.
		dir, name := filepath.Split(path)
		if resolved, err := filepath.EvalSymlinks(dir + "."); err == nil {
			dir = resolved + string(filepath.Separator)
		}
		target, err := os.Readlink(dir + name)
		if err != nil { // it is no link
			return dir + name, nil //nolint:nilerr
		}
		if path = target; !filepath.IsAbs(target) {
			path = dir + target
		}
	}
	return "", errors.New("its links go in a circle. Remove one")
}

// read gives no info for a file that does not exist.
func read(path string) (string, fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", nil, nil
	case err != nil:
		return "", nil, err
	case !info.Mode().IsRegular():
		return "", nil, errors.New("it is not a regular file. Name the config file itself")
	case info.Size() > maxFileSize:
		return "", nil, errors.New("it is larger than 64 MiB. Check that it is the right file")
	}
	data, err := os.ReadFile(path)
	return string(data), info, err
}

// save renames a finished copy into place. A new file is private, since these come to hold keys.
func save(path string, info fs.FileInfo, was, text string) error {
	if info != nil && info.Mode()&0o200 == 0 {
		return errors.New("it is read-only. Make it writable, or add the entry by hand")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".forge-wasm-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	_, err = io.WriteString(draft, text)
	if info != nil {
		err = errors.Join(err, keepOwner(draft, info), draft.Chmod(info.Mode()))
	}
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if now, _, err := read(path); err != nil || now != was {
		return errors.New("another program changed it meanwhile. Close the client, and try again")
	}
	return os.Rename(draft.Name(), path)
}
