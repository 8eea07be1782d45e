// Package cache owns the folder that keeps work between runs. Several processes
// may share it and any of them may crash: entries appear by rename, carry a
// checksum, and count as missing when it does not match. Losing any entry
// loses only time.
package cache

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// Cache is a folder of entries. Keys are file names. A nil Cache keeps nothing.
type Cache struct {
	dir string
	// Log, if set before use, is told of damaged entries.
	Log *slog.Logger
}

var errNoCache = errors.New("there is no cache")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// entrySum covers the key too, so that an entry which has taken another's place is not used.
func entrySum(key string, data []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, data)
}

// tempPrefix marks what is still being written, or was when a process died.
const tempPrefix = "tmp-"

// Open returns the cache in dir, which it creates if need be. It refuses a
// folder that others can write to, because the cache holds native code.
func Open(dir string) (*Cache, error) {
	// The subfolder keeps pruning away from whatever else is in dir.
	dir = filepath.Join(dir, "forge-wasm-2")
	if err := os.MkdirAll(dir, 0o700); errors.Is(err, syscall.ENOTDIR) {
		return nil, fmt.Errorf("%w. Move that file away", err)
	} else if err != nil {
		return nil, disk.Explain(err)
	}
	for _, d := range []string{dir, filepath.Dir(dir)} {
		info, err := os.Stat(d)
		if err != nil {
			return nil, err
		}
		if !private(info) {
			return nil, fmt.Errorf("%s holds native code, and another user can write to it; make it yours and run chmod go-w on it", d)
		}
	}
	return &Cache{dir: dir}, nil
}

// Get returns the entry for key, if there is a whole one.
func (c *Cache) Get(key string) ([]byte, bool) {
	if c == nil {
		return nil, false
	}
	data, err := os.ReadFile(c.path(key))
	n := len(data) - crc32.Size
	if err == nil && n >= 0 && entrySum(key, data[:n]) == binary.BigEndian.Uint32(data[n:]) {
		return data[:n], true
	}
	// Any other failure to read, such as a lack of descriptors, says nothing of the entry.
	if err == nil || isFolder(c.path(key)) {
		c.discard(key)
	}
	return nil, false
}

// discard removes a damaged entry, so that Touch does not vouch for it.
func (c *Cache) discard(key string) {
	err := os.RemoveAll(c.path(key))
	switch {
	case c.Log == nil:
	case err == nil:
		c.Log.Warn("a cache entry was damaged, and is made again; if this recurs, check the disk", "path", c.path(key))
	default:
		c.Log.Warn("a cache entry is damaged, and is not used; delete it", "path", c.path(key), "error", disk.Explain(err))
	}
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Put stores data under key.
func (c *Cache) Put(key string, data []byte) error {
	if c == nil {
		return errNoCache
	}
	if err := c.recreate(); err != nil {
		return err
	}
	f, err := os.CreateTemp(c.dir, tempPrefix)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err == nil {
		_, err = f.Write(binary.BigEndian.AppendUint32(nil, entrySum(key, data)))
	}
	if err = errors.Join(err, f.Close()); err == nil {
		if isFolder(c.path(key)) {
			c.discard(key)
		}
		err = os.Rename(f.Name(), c.path(key))
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

// Touch reports whether there is an entry for key, and marks it as in use.
func (c *Cache) Touch(key string) bool {
	if c == nil {
		return false
	}
	info, err := os.Stat(c.path(key))
	if err != nil {
		return false
	}
	if now := time.Now(); now.Sub(info.ModTime()) > time.Hour {
		_ = os.Chtimes(c.path(key), now, now)
	}
	return true
}

// recreate makes the folder again, in case someone has deleted it.
func (c *Cache) recreate() error {
	_, err := Open(filepath.Dir(c.dir))
	return err
}

func (c *Cache) path(key string) string {
	if strings.ContainsAny(key, `/\.`) {
		panic("cache: the key is not a plain name: " + key)
	}
	return filepath.Join(c.dir, key)
}
