package distribution

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// Home is the lock file and the tools folder, held by one command at a time.
type Home struct {
	lockPath, tools string
	// staging is inside tools, so that a rename never crosses file systems.
	staging string
	mutex   *os.File
	pins    map[string]Pin
	// rename is replaced by tests, to stop part way.
	rename func(from, to string) error
}

// Open takes hold of the home in dir. If another command has it, Open calls waiting
// and blocks. The system lets go for a process that dies.
func Open(dir string, waiting func()) (*Home, error) {
	h := &Home{
		lockPath: filepath.Join(dir, "forge.lock"), tools: filepath.Join(dir, "tools"),
		staging: filepath.Join(dir, "tools", ".installing"), pins: map[string]Pin{}, rename: os.Rename,
	}
	err := os.MkdirAll(h.tools, 0o700)
	if err == nil {
		// The lock file cannot serve, because every write replaces it.
		h.mutex, err = os.OpenFile(filepath.Join(dir, ".install-mutex"), os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err != nil {
		return nil, err
	}
	if lockExclusive(h.mutex, false) != nil {
		waiting()
		err = lockExclusive(h.mutex, true)
	}
	if err == nil {
		err = h.load()
	}
	if err != nil {
		_ = h.mutex.Close()
		return nil, fmt.Errorf("%s: %w", h.lockPath, err)
	}
	return h, nil
}

func (h *Home) load() error {
	data, err := os.ReadFile(h.lockPath)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err == nil {
		h.pins, err = parseLock(data)
	}
	return err
}

// Close lets the next command in.
func (h *Home) Close() {
	_ = os.RemoveAll(h.staging)
	_ = h.mutex.Close()
}

// Names lists the pinned modules in order.
func (h *Home) Names() []string { return slices.Sorted(maps.Keys(h.pins)) }

// Pin returns what is pinned under a name.
func (h *Home) Pin(name string) (Pin, bool) {
	pin, ok := h.pins[name]
	return pin, ok
}

// record pins a module, or with nil forgets it.
func (h *Home) record(name string, pin *Pin) error {
	pins := maps.Clone(h.pins)
	if delete(pins, name); pin != nil {
		pins[name] = *pin
	}
	// A lock file may be a link into a repository of dotfiles.
	path := h.lockPath
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	err := writeSynced(path+".new", encodeLock(pins))
	if err == nil {
		err = h.rename(path+".new", path)
	}
	if err == nil {
		h.pins = pins
		syncDir(filepath.Dir(path))
	} else {
		_ = os.Remove(path + ".new")
	}
	return err
}

func writeSynced(path string, data []byte) error {
	if err := removeFile(path); err != nil {
		return err
	}
	return disk.Create(path, data, 0o600)
}

// syncDir orders renames across a power cut, where the system can.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
}

func removeFile(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
