package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

// maxBeside bounds a file that accompanies a module.
const maxBeside = 1 << 20

// Beside stands for the files that accompany a module, in the order of besidePaths.
type Beside [3]struct {
	stamp Stamp
	link  bool
}

// besidePaths returns where a module's signature would be, and then its description.
func besidePaths(module string) [3]string {
	stem := strings.TrimSuffix(module, filepath.Ext(module))
	return [3]string{module + ".sig", stem + ".yaml", stem + ".yml"}
}

func besideOf(module string, present map[string]fs.DirEntry) (b Beside) {
	for i, path := range besidePaths(module) {
		if entry := present[filepath.Base(path)]; entry != nil {
			b[i].link = entry.Type()&fs.ModeSymlink != 0
			if info, err := os.Stat(path); err == nil {
				b[i].stamp = stampOf(info)
			}
		}
	}
	return b
}

// Links returns those of a module's companions that are symbolic links.
func (b Beside) Links(module string) (links []string) {
	for i, path := range besidePaths(module) {
		if b[i].link {
			links = append(links, path)
		}
	}
	return links
}

// ReadSignature returns the signature beside a module, or nil if none can be read.
func ReadSignature(module string) []byte {
	data, _ := readBeside(besidePaths(module)[0])
	return data
}

// ReadDescription returns the YAML file beside a module and its name, or nil.
func ReadDescription(module string) (data []byte, name string, err error) {
	paths := besidePaths(module)
	for _, path := range paths[1:] {
		if data, err = readBeside(path); !errors.Is(err, fs.ErrNotExist) {
			return data, filepath.Base(path), disk.Cause(err)
		}
	}
	return nil, "", nil
}

func readBeside(path string) ([]byte, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() || info.Size() > maxBeside {
		return nil, fmt.Errorf("it must be a regular file of at most %d MiB", maxBeside>>20)
	}
	return io.ReadAll(io.LimitReader(f, maxBeside))
}
