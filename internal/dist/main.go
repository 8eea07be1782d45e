// Dist builds the release archives and their checksums, from the root of the checkout.
// The same source, version and Go give the same bytes.
//
//	go run ./internal/dist [-o DIR] [-version VERSION] [OS/ARCH...]
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const sumsFile = "SHA256SUMS"

var supported = []string{"darwin/amd64", "darwin/arm64", "linux/amd64", "linux/arm64", "windows/amd64", "windows/arm64"}

func main() {
	dir := flag.String("o", "dist", "write to `DIR`")
	version := flag.String("version", "", "stamp `VERSION` (default: from git describe)")
	flag.Parse()
	if err := run(*dir, *version, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(dir, version string, asked []string) error {
	targets, err := chosen(asked)
	if err != nil {
		return err
	}
	if version, err = checkedVersion(version); err != nil {
		return err
	}
	if err := clearArchives(dir); err != nil {
		return err
	}
	var sums []byte
	for _, t := range targets {
		name, archive, err := t.archive(version)
		if err != nil {
			return fmt.Errorf("%s/%s: %w", t.os, t.arch, err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), archive, 0o666); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Printf("%s (%.1f MB)\n", filepath.Join(dir, name), float64(len(archive))/1e6)
	}
	return os.WriteFile(filepath.Join(dir, sumsFile), sums, 0o666)
}

// chosen takes names apart at commas too. With none, it gives every target.
func chosen(asked []string) (targets []target, err error) {
	names := strings.Fields(strings.ReplaceAll(strings.Join(asked, " "), ",", " "))
	if len(names) == 0 {
		names = supported
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if !slices.Contains(supported, name) {
			return nil, fmt.Errorf("%q is not a target. Choose from %s", name, strings.Join(supported, " "))
		}
		system, arch, _ := strings.Cut(name, "/")
		targets = append(targets, target{system, arch})
	}
	return targets, nil
}

// checkedVersion admits only what is safe in a file's name and in the linker's flags.
func checkedVersion(version string) (string, error) {
	if version == "" {
		out, err := exec.Command("git", "describe", "--tags", "--always", "--dirty", "--abbrev=12").Output()
		if err != nil {
			return "", fmt.Errorf("git cannot name this version (%w). Give it, as in: make dist VERSION=v1.0.0", err)
		}
		version = strings.TrimSpace(string(out))
	}
	if !regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+-]{0,63}$`).MatchString(version) {
		return "", fmt.Errorf("%q is not a usable version. Give up to 64 letters, digits, dots and dashes, as in: make dist VERSION=v1.0.0", version)
	}
	return version, nil
}

// clearArchives removes an earlier run's, which the new checksums would not cover.
func clearArchives(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	ours := regexp.MustCompile(`^(forge-wasm_.+\.(tar\.gz|zip)|` + sumsFile + `)$`)
	for _, e := range entries {
		if ours.MatchString(e.Name()) {
			err = errors.Join(err, os.Remove(filepath.Join(dir, e.Name())))
		}
	}
	return err
}
