// Package folder owns finding modules and scripts in folders, telling when one has changed,
// and reading it safely.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

const extension = ".wasm"

// File is a module's file.
type File struct {
	// Source is the file's name without its extension.
	Source string
	Path   string
	Stamp  Stamp
	Beside Beside
	// Link is set if Path is a symbolic link.
	Link bool
	// Err says why the file cannot be read, if that is plain already.
	Err error
}

// Listing is the state of some folders at one moment.
type Listing struct {
	// Files has one file for each source name.
	Files map[string]File
	// Shadowed are the files that lost their name to one in Files.
	Shadowed []File
	// Unreadable holds the folders that exist and could not be listed.
	Unreadable map[string]error
}

// Source returns the source name of the file at path, and whether it is a
// module's. Hidden files are not: editors, rsync and macOS leave them about.
func Source(path string) (string, bool) {
	name := filepath.Base(path)
	ext := filepath.Ext(name)
	return strings.TrimSuffix(name, ext), strings.EqualFold(ext, extension) && !strings.HasPrefix(name, ".")
}

// Scan lists the modules in dirs, and the scripts that are [Marked]. For one name,
// the earlier folder wins, and within a folder the extension that sorts last.
func Scan(dirs []string) Listing { return new(Scanner).Scan(dirs) }

// Scan is as the function of that name.
func (s *Scanner) Scan(dirs []string) Listing {
	s.last, s.next = s.next, map[Stamp]bool{}
	l := Listing{Files: map[string]File{}, Unreadable: map[string]error{}}
	var seen []fs.FileInfo
	for _, dir := range dirs {
		info, err := os.Stat(dir)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil && !info.IsDir() {
			err = errors.New("it is not a folder; name the folder that holds the module")
		}
		if err == nil && !slices.ContainsFunc(seen, func(s fs.FileInfo) bool { return os.SameFile(s, info) }) {
			seen = append(seen, info)
			err = l.scan(dir, s)
		}
		if err != nil {
			l.Unreadable[dir] = disk.Cause(err)
		}
	}
	return l
}

func (l *Listing) scan(dir string, s *Scanner) error {
	entries, err := os.ReadDir(dir)
	present := map[string]fs.DirEntry{}
	for _, entry := range entries {
		present[entry.Name()] = entry
	}
	for _, entry := range slices.Backward(entries) { // "wasm" sorts after "WASM"
		source, module := Source(entry.Name())
		if !module && (markerOf(entry.Name()) == nil || strings.HasPrefix(entry.Name(), ".")) {
			continue
		}
		f := File{Source: source, Path: filepath.Join(dir, entry.Name()), Link: entry.Type()&fs.ModeSymlink != 0}
		switch info, err := os.Stat(f.Path); {
		case errors.Is(err, fs.ErrNotExist) && f.Link:
			f.Err = errors.New("it is a link to a file that does not exist")
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			f.Err = fmt.Errorf("it cannot be read: %w", disk.Cause(err))
		default:
			f.Stamp, f.Err = stampOf(info), check(info)
		}
		if !module && (f.Err != nil || !s.marked(f)) {
			continue
		}
		f.Beside = besideOf(f.Path, present)
		if _, taken := l.Files[source]; taken {
			l.Shadowed = append(l.Shadowed, f)
		} else {
			l.Files[source] = f
		}
	}
	return err
}
