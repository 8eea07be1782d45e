// Package install owns getting a pinned interpreter, from npm or a file, and
// putting it in place.
package install

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
)

const maxFetchTime = 10 * time.Minute

// maxUnpacked bounds what is read of an archive. Tests lower it.
var maxUnpacked int64 = folder.MaxSize

// FromNPM installs l in dir with the user's own npm client, which knows their
// registry, proxy and credentials. Nothing in the package is run.
func FromNPM(ctx context.Context, l *interpreter.Language, dir string) error {
	// An empty folder of our own, so that no project's .npmrc has a say.
	work, err := os.MkdirTemp("", "forge-wasm-npm-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()
	// Without this file, npm looks for a project in the folders above.
	if err := os.WriteFile(filepath.Join(work, "package.json"), []byte("{}"), 0o600); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, maxFetchTime)
	defer cancel()
	npm := exec.CommandContext(ctx, "npm", "pack", "--ignore-scripts", "--loglevel=error", l.Package)
	npm.Dir, npm.WaitDelay = work, time.Second
	said, err := npm.CombinedOutput()
	otherwise := fmt.Sprintf("run \"npm pack %s\" on another machine and give the file to --from", l.Package)
	if errors.Is(err, exec.ErrNotFound) {
		return errors.New("npm is not on the PATH. Install Node.js, or " + otherwise)
	}
	packed, _ := filepath.Glob(filepath.Join(work, "*.tgz"))
	if err == nil && len(packed) != 1 {
		err = errors.New("it wrote no archive")
	}
	if err != nil {
		return fmt.Errorf("npm could not get %s: %w\n%.2000s\nTry again, or %s", l.Package, err, strings.TrimSpace(string(said)), otherwise)
	}
	return FromFile(l, dir, packed[0])
}

// FromFile installs l in dir from the package's archive, or from the module itself.
func FromFile(l *interpreter.Language, dir, file string) error {
	data, _, err := folder.Read(file)
	if err == nil && bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		data, err = member(data, l.Member)
	}
	if err == nil {
		err = l.Check(data)
	}
	if err != nil {
		return fmt.Errorf("%s is not the %s interpreter: %w", filepath.Base(file), l.Title, err)
	}
	return replace(l.Path(dir), data)
}

func member(archive []byte, name string) ([]byte, error) {
	unzipped, err := gzip.NewReader(bytes.NewReader(archive))
	if err != nil {
		return nil, err
	}
	for files := tar.NewReader(io.LimitReader(unzipped, maxUnpacked)); ; {
		header, err := files.Next()
		if err != nil {
			return nil, fmt.Errorf("%s was not found in its first %d MiB", name, maxUnpacked>>20)
		}
		if header.Name == name {
			return io.ReadAll(io.LimitReader(files, maxUnpacked))
		}
	}
}

// replace never lets a running server see part of the file.
func replace(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return disk.Replace(path, data, 0o600)
}
