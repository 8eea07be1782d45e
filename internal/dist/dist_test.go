package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func folderWith(t *testing.T, names ...string) string {
	files, dir := fstest.MapFS{}, t.TempDir()
	for _, name := range names {
		files[name] = &fstest.MapFile{Data: []byte("text of " + name)}
	}
	must(t, os.CopyFS(dir, files))
	return dir
}

func TestNoticesFollowTheLinkedPackages(t *testing.T) {
	root := folderWith(t, "LICENSE.md", "NOTICE", "license.go", "used/COPYING", "used/deep/a.go", "unused/LICENSE")
	text, err := render(map[string]component{"example.com/m v1.0.0": {root, []string{filepath.Join(root, "used", "deep")}}})
	must(t, err)
	for name, want := range map[string]bool{"LICENSE.md": true, "NOTICE": true, "used/COPYING": true, "license.go": false, "unused/LICENSE": false} {
		if bytes.Contains(text, []byte("text of "+name)) != want {
			t.Errorf("%s: want %v in\n%s", name, want, text)
		}
	}
}

func TestAModuleWithoutALicenceFails(t *testing.T) {
	root := folderWith(t, "NOTICE", "license.go", "inner/LICENSE")
	_, err := render(map[string]component{"example.com/m v1.0.0": {root, []string{filepath.Join(root, "inner")}}})
	if err == nil || !strings.Contains(err.Error(), "example.com/m v1.0.0 has no licence file") {
		t.Errorf("got %v", err)
	}
}

func TestArchivesHaveModesAndNoTimeOfTheirOwn(t *testing.T) {
	files := []file{{"forge-wasm", 0o755, []byte("program")}}
	data, err := packTar("top", files)
	must(t, err)
	unzipped, err := gzip.NewReader(bytes.NewReader(data))
	must(t, err)
	h, err := tar.NewReader(unzipped).Next()
	must(t, err)
	if h.Name != "top/forge-wasm" || h.Mode != 0o755 || !h.ModTime.Equal(modified) || h.Uname != "" || !unzipped.ModTime.IsZero() {
		t.Errorf("tar has %+v", h)
	}

	data, err = packZip("top", files)
	must(t, err)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	content, err := fs.ReadFile(archive, "top/forge-wasm")
	must(t, err)
	if f := archive.File[0]; string(content) != "program" || f.Mode() != 0o755 || !f.Modified.Equal(modified) {
		t.Errorf("zip has %+v", f.FileHeader)
	}
}

func TestArguments(t *testing.T) {
	if got, err := chosen([]string{"windows/arm64,linux/amd64", "linux/amd64"}); err != nil || !slices.Equal(got, []target{{"linux", "amd64"}, {"windows", "arm64"}}) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := chosen([]string{"linux"}); err == nil || !strings.Contains(err.Error(), "linux/amd64") {
		t.Errorf("got %v", err)
	}
	for _, version := range []string{"v1 -X a=b", "../v1", "-v1"} {
		if _, err := checkedVersion(version); err == nil {
			t.Errorf("%q is taken", version)
		}
	}
}

func TestOnlyArchivesAreCleared(t *testing.T) {
	dir := folderWith(t, "forge-wasm_v0_linux_amd64.tar.gz", sumsFile, "notes.zip")
	must(t, clearArchives(dir))
	if left, _ := fs.Glob(os.DirFS(dir), "*"); !slices.Equal(left, []string{"notes.zip"}) {
		t.Errorf("left %v", left)
	}
}
