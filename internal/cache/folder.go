package cache

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// sealName is the file that holds the checksum of the rest of a folder entry.
const sealName = "seal"

// Folder serves a library that keeps its own cache in a folder. It calls use
// with the folder for key if there is a whole one. If there is none, or use
// fails with it, it calls use with an empty folder, and keeps what use leaves.
func (c *Cache) Folder(key string, use func(dir string) error) error {
	if c == nil {
		return errNoCache
	}
	dir := c.path(key)
	if c.Touch(key) {
		seal, err := os.ReadFile(filepath.Join(dir, sealName))
		if err != nil || !bytes.Equal(seal, checksum(dir)) {
			c.discard(key)
		} else if use(dir) == nil {
			return nil
		} else {
			c.remove(key)
		}
	}
	if err := c.recreate(); err != nil {
		return err
	}
	temp, err := os.MkdirTemp(c.dir, tempPrefix)
	if err != nil {
		return disk.Explain(err)
	}
	defer func() { _ = os.RemoveAll(temp) }()
	if err := use(temp); err != nil {
		// A library that fails to store its work may blame its input.
		if text := err.Error(); strings.Contains(text, temp) && disk.Advice(text) != "" {
			return disk.Explain(fmt.Errorf("cannot write to %s:%s", c.dir, text[strings.LastIndexByte(text, ':')+1:]))
		}
		return err
	}
	if os.WriteFile(filepath.Join(temp, sealName), checksum(temp), 0o600) == nil {
		_ = os.Rename(temp, dir) // fails if another process got there first
	}
	return nil
}

// checksum covers the names and contents of the files in dir. A file that
// cannot be read changes it, like any other damage.
func checksum(dir string) []byte {
	// Not the polynomial of the checksum inside wazero's files, or the two would cancel out.
	sum, files := crc32.NewIEEE(), os.DirFS(dir)
	_ = fs.WalkDir(files, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() || name == sealName {
			return err
		}
		f, err := files.Open(name)
		if err != nil {
			return err
		}
		defer func() { _ = f.Close() }()
		_, _ = io.WriteString(sum, name)
		_, err = io.Copy(sum, f)
		return err
	})
	return sum.Sum(nil)
}
