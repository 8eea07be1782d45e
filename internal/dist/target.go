package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

const (
	command         = "./cmd/forge-wasm"
	versionVariable = "github.com/forge-wasm/forge-wasm/internal/cli.version"
)

type target struct{ os, arch string }

// run runs the go command, without those of the user's settings that change what is built.
func (t target) run(args ...string) ([]byte, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "GOOS="+t.os, "GOARCH="+t.arch, "CGO_ENABLED=0",
		"GOFLAGS=-buildvcs=false", "GOWORK=off", "GOAMD64=v1", "GOARM64=v8.0", "GOEXPERIMENT=", "GOFIPS140=off")
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w\n%s", args[0], err, &stderr)
	}
	return out, nil
}

// build leaves out DWARF when it compiles, which saves time: the linker would drop it.
func (t target) build(version string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "forge-wasm-dist")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	path := filepath.Join(scratch, "forge-wasm")
	_, err = t.run("build", "-trimpath", "-gcflags=all=-dwarf=false", "-ldflags=-s -w -X "+versionVariable+"="+version, "-o", path, command)
	if err != nil {
		return nil, err
	}
	return os.ReadFile(path)
}

func (t target) archive(version string) (name string, data []byte, err error) {
	files, err := documents()
	if err != nil {
		return "", nil, err
	}
	notices, err := t.notices()
	if err != nil {
		return "", nil, err
	}
	binary, err := t.build(version)
	if err != nil {
		return "", nil, err
	}
	program, extension, pack := "forge-wasm", ".tar.gz", packTar
	if t.os == "windows" {
		program, extension, pack = "forge-wasm.exe", ".zip", packZip
	}
	folder := fmt.Sprintf("forge-wasm_%s_%s_%s", version, t.os, t.arch)
	data, err = pack(folder, append(files, file{"THIRD_PARTY_NOTICES.txt", 0o644, notices}, file{program, 0o755, binary}))
	return folder + extension, data, err
}

// documents has the manual too, since the README links to it.
func documents() (files []file, err error) {
	add := func(name, path string) {
		if err == nil {
			var data []byte
			data, err = os.ReadFile(path)
			files = append(files, file{name, 0o644, data})
		}
	}
	add("LICENSE", "LICENSE")
	add("README.md", "README.md")
	add("forge.schema.json", "internal/config/forge.schema.json")
	for _, pattern := range []string{"docs/*.md", "docs/*.png", "docs/*.svg"} {
		paths, _ := filepath.Glob(pattern) // the patterns are valid
		for _, path := range paths {
			add(filepath.ToSlash(path), path)
		}
	}
	return files, err
}
