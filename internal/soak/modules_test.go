//go:build interop && linux

package soak

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
)

// stamp is what the well-behaved tools take and return. They fill in their version,
// and how many calls their memory has seen, which is one if the state was clean.
type stamp struct {
	Version string `json:"version"`
	Calls   string `json:"calls"`
	Text    string `json:"text"`
}

// A module is a file in the tools folder that keeps changing.
type module struct {
	source, file string
	// versions is how many different files take turns.
	versions int64
	build    func(version string) []byte
	// No call may get a version from before the one that was served when it began.
	served, written atomic.Int64
	removed         outage
}

func (s *soak) writeModules(t *testing.T) {
	const marker = "subject version "
	path := func(source string) string { return filepath.Join(s.home, "tools", source+".wasm") }
	subject := wasmtest.GoGuest(t, "internal/soak/testdata/subject")
	// A new Go guest would take seconds to compile, so there are only two.
	s.large = &module{source: "large", file: path("large"), versions: 2, build: func(version string) []byte {
		return bytes.ReplaceAll(subject, []byte(marker+"00000000"), []byte(marker+version))
	}}
	s.small = &module{source: "small", file: path("small"), versions: 1e8, build: smallStamp}
	small := func(code string) []byte { return wasmtest.Guest(wasmtest.Manifest("run"), code).Bytes() }
	for source, wasm := range map[string][]byte{
		"large":   subject,
		"small":   smallStamp(s.small.version(0)),
		"steady":  subject,
		"loop":    wasmtest.Spin("run"),
		"trap":    small("unreachable"),
		"recurse": small(fmt.Sprintf("0 0 call %d", wasmtest.FirstImport)),
		"eat":     small("loop 16 memory.grow 16 i32.shl 1 1048576 memory.fill br 0 end 0"),
	} {
		must(t, os.WriteFile(path(source), wasm, 0o600))
	}
}

// smallStamp counts its calls in both its memory and a global.
func smallStamp(version string) []byte {
	m := wasmtest.Guest(wasmtest.Manifest("stamp"), fmt.Sprintf(`
		local.get 2 i64.const %d i64.store %d
		0 0 i32.load 0 global.get 0 i32.add 1 i32.add i32.store 0
		1 global.set 0
		local.get 2 0 i32.load 0 %d i32.add i32.store8 %d `,
		binary.LittleEndian.Uint64([]byte(version)), len(`{"version":"`), '0', len(`{"version":"00000000","calls":"`))+wasmtest.EchoCode)
	m.Globals = "i"
	return m.Bytes()
}

func (m *module) version(n int64) string { return fmt.Sprintf("%08d", n%m.versions) }

// call checks one answer, and returns its version, or none if the module is rightly missing.
func (m *module) call(ctx context.Context, c *client, size int) (version string, err error) {
	oldest, wasRemoved := m.served.Load(), m.removed.watch()
	sent := stamp{"????????", "?", strings.Repeat(rand.Text(), 1+size/26)}
	a, err := c.call(ctx, m.source+"__stamp", sent)
	if err != nil {
		return "", err
	}
	if a.code == "not_found" && wasRemoved() {
		c.soak.count("explained: not_found while a file was removed")
		return "", nil
	}
	var got stamp
	if a.code == "" && json.Unmarshal([]byte(a.text), &got) == nil {
		for n := oldest; n <= m.written.Load(); n++ {
			if got == (stamp{m.version(n), "1", sent.Text}) {
				c.soak.count("right answers: " + m.source + " guest")
				return got.Version, nil
			}
		}
	}
	return "", fmt.Errorf("wrong answer from %s, at version %s, to %d bytes of %.26s: %v", m.source, m.version(oldest), len(sent.Text), sent.Text, a)
}

// swap puts the next version in place: by renaming, by writing over the last as cp
// does, or after the last has been removed and missed.
func (m *module) swap(ctx context.Context, c *client, round int) error {
	await := func(want string) error {
		return until(ctx, fmt.Sprintf("version %q of %s", want, m.source), func() (bool, error) {
			got, err := m.call(ctx, c, 0)
			return got == want, err
		})
	}
	write := replaceFile
	switch round % 3 {
	case 1:
		write = func(file string, data []byte) error { return os.WriteFile(file, data, 0o600) }
	case 2:
		m.removed.toggle()
		defer m.removed.toggle()
		if err := os.Remove(m.file); err != nil {
			return err
		}
		if err := await(""); err != nil {
			return err
		}
		c.soak.count("module files removed")
	}
	n := m.written.Add(1)
	if err := write(m.file, m.build(m.version(n))); err != nil {
		return err
	}
	if err := await(m.version(n)); err != nil {
		return err
	}
	m.served.Store(n)
	c.soak.count("module files swapped")
	return nil
}

func replaceFile(file string, data []byte) error {
	if err := os.WriteFile(file+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(file+".new", file)
}
