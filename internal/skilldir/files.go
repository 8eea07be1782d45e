package skilldir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

const (
	// MaxFile bounds a file that is read from a skill, in bytes.
	MaxFile = 16 << 20
	// MaxFiles bounds the files and folders that are listed for one skill.
	MaxFiles = 4096
)

// Entry is a file of a skill. Its name is a path with slashes.
type Entry struct {
	Name string
	Size int64
}

// served leaves out what tools leave in a folder, and hidden files such as .env.
func served(name string) bool {
	return fs.ValidPath(name) && !strings.Contains(name, `\`) && !slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool {
		return part[0] == '.' || part == "node_modules" || part == "__pycache__"
	})
}

// Files lists what [Skill.Read] can read, starting with [Main].
func (s *Skill) Files() []Entry {
	files := []Entry{{Main, int64(len(s.Text))}}
	root, err := os.OpenRoot(s.Dir)
	if err != nil {
		return files
	}
	defer func() { _ = root.Close() }()
	seen := 0
	_ = fs.WalkDir(root.FS(), ".", func(name string, e fs.DirEntry, err error) error {
		switch seen++; {
		case seen > MaxFiles:
			return fs.SkipAll
		case err != nil || name == "." || strings.EqualFold(name, Main):
		case e.IsDir() && !served(name):
			return fs.SkipDir
		case served(name):
			if info, err := root.Stat(name); err == nil && info.Mode().IsRegular() && info.Size() <= MaxFile {
				files = append(files, Entry{name, info.Size()})
			}
		}
		return nil //nolint:nilerr // what cannot be listed is not served
	})
	return files
}

// Read returns one of the skill's files. [Main] comes repaired.
func (s *Skill) Read(name string) ([]byte, error) {
	if name == Main {
		return []byte(s.Text), nil
	}
	if s.Dir == "" || !served(name) {
		return nil, errors.New("it is not one of the skill's files")
	}
	return ReadIn(s.Dir, filepath.FromSlash(name), MaxFile)
}

// ReadIn reads a regular file of up to limit bytes, through no link that leaves dir.
func ReadIn(dir, name string, limit int64) ([]byte, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, disk.Cause(err)
	}
	defer func() { _ = root.Close() }()
	// Opening a pipe would wait for a writer.
	f, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, disk.Cause(err)
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("it is larger than %d bytes", limit)
	}
	return data, disk.Cause(err)
}
