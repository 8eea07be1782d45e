//go:build interop && linux

package soak

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// behave makes a call that must succeed. Now and then it is large enough to grow the Go guest.
func (s *soak) behave(ctx context.Context, c *client, n int) (err error) {
	switch {
	case n%101 == 0:
		_, err = s.large.call(ctx, c, 1<<20)
	case n%3 == 0:
		_, err = s.large.call(ctx, c, n*37%4096)
	default:
		_, err = s.small.call(ctx, c, n*37%16384)
	}
	return err
}

// misbehave makes a call that must fail, and in one way only.
func (s *soak) misbehave(ctx context.Context, c *client, n int) error {
	cases := []struct{ tool, code string }{
		{"loop__run", "timeout"}, {"recurse__run", "trap"}, {"trap__run", "trap"},
		{"eat__run", "memory_limit"}, {"steady__panic", "trap"}, {"steady__eat", "memory_limit"},
	}
	want := cases[n%len(cases)]
	got, err := c.call(ctx, want.tool, struct{}{})
	if err != nil {
		return err
	}
	if got.code != want.code {
		return fmt.Errorf("%s should fail with %s, and gave %v", want.tool, want.code, got)
	}
	s.count("right failures: " + want.tool + ", " + want.code)
	return nil
}

// leave disconnects from a call that would otherwise hold its instance for good.
func (s *soak) leave(ctx context.Context, c *client, n int) error {
	tool := []string{"steady__sleep", "steady__spin", "stable__hang"}[n%3]
	drop, err := s.begin(ctx, c.era, tool)
	if err != nil {
		return err
	}
	return drop()
}

// besiege has more guests spin than the server has threads. They stop only after the
// well-behaved calls are answered, so the check does not depend on speed.
func (s *soak) besiege(ctx context.Context, c *client, _ int) (err error) {
	const spinners, calls = 3, 6
	for range spinners {
		drop, failure := s.begin(ctx, c.era, "steady__spin")
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, drop()) }()
	}
	for n := range calls {
		if err := s.behave(ctx, c, n+1); err != nil {
			return fmt.Errorf("while %d guests spun: %w", spinners, err)
		}
		s.count("answered while three guests spun")
	}
	return nil
}

// editConfig saves a config, of which every third is broken. The very next call must
// see the last good one.
func (s *soak) editConfig(ctx context.Context, c *client, _ int) error {
	s.edits++
	kind, text := "broken", ""
	switch s.edits % 6 {
	case 2:
		text = "modules: {steady: [\n"
	case 5:
		text = "modules: {steady: {config: {edit: -1}}}\nlimits: {timeout: never}\n"
	default:
		s.edit = s.edits
		kind, text = "good", s.goodConfig()
	}
	if err := s.writeConfig(text); err != nil {
		return err
	}
	got, err := c.call(ctx, "steady__settings", struct{}{})
	if err != nil {
		return err
	}
	if want := (answer{text: fmt.Sprintf(`{"edit":%d}`, s.edit)}); got != want {
		return fmt.Errorf("wrong answer after a %s config: got %v, want %v", kind, got, want)
	}
	s.count("config edits, " + kind)
	return nil
}

// goodConfig gives all but the loop so long that no timeout is ever explained.
func (s *soak) goodConfig() string {
	self, _ := os.Executable()
	return fmt.Sprintf(`limits: {timeout: 1h, memory: 32MiB}
modules:
  loop: {engine: %[6]s, limits: {timeout: 100ms}}
  small: {engine: %[6]s, limits: {output: %[1]d}}
  steady: {engine: %[6]s, config: {edit: %[2]d}}
  large: {engine: %[6]s}
  trap: {engine: %[6]s}
  recurse: {engine: %[6]s}
  eat: {engine: %[6]s}
servers:
  remote: {url: %[3]q, timeout: 1h}
  child: {command: %[4]q, env: {%[5]s: "1"}, timeout: 1h}
  stable: {command: %[4]q, env: {%[5]s: "1"}, timeout: 1h}
`, 1<<20+s.edit, s.edit, s.remote.URL, self, childVariable, *engine)
}

func (s *soak) writeConfig(text string) error {
	return replaceFile(filepath.Join(s.home, "forge.yaml"), []byte(text))
}
