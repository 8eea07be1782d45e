//go:build interop && linux

package soak

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

var (
	soakTime = flag.Duration("soaktime", 20*time.Second, "how long the load lasts")
	command  = flag.String("command", "", "the `file` to drive, in place of a build of this tree")
	engine   = flag.String("engine", "wazero", "the engine of every module, which the command must have")
)

// patience bounds each round of each actor. It tells a hang from a slow machine.
const patience = 2 * time.Minute

var eras = []string{"2025-11-25", "2026-07-28"}

// A soak is the server, and what the actors know of it.
type soak struct {
	home, url string
	server    *servertest.Replica
	pid       int

	large, small *module
	remote       *remote
	child        outage
	// edit is the number in the last good config, and edits counts broken ones too.
	edit, edits int

	mu     sync.Mutex
	counts map[string]int
}

// An actor does one round after each pause, which bounds both its count and its load.
type actor struct {
	name  string
	pause time.Duration
	round func(ctx context.Context, c *client, n int) error
}

func (s *soak) actors() []actor {
	const ms = time.Millisecond
	return []actor{
		{"Go swapper", 15 * time.Second, s.large.swap},
		{"swapper", time.Second, s.small.swap},
		{"editor", 2 * time.Second, s.editConfig},
		{"caller", 40 * ms, s.behave},
		{"second caller", 40 * ms, s.behave},
		{"upstream caller", 100 * ms, s.callUpstream},
		{"troublemaker", 400 * ms, s.misbehave},
		{"flapper", 3 * time.Second, s.flap},
		{"leaver", 500 * ms, s.leave},
		{"besieger", 15 * time.Second, s.besiege},
	}
}

func TestSoak(t *testing.T) {
	s := start(t)
	// The first failure stops everything, and is the one reported.
	ctx, fail := context.WithCancelCause(t.Context())
	defer fail(nil)

	// Compiling and first uses come before the clock starts. Six rounds reach every
	// case of every actor, so that a short run on a slow machine skips none.
	const warmUp = 6
	actors := s.actors()
	for _, a := range actors {
		rounds := warmUp
		if a.pause > 10*time.Second {
			rounds = len(eras)
		}
		a.pause = 0
		failIf(fail, s.play(ctx, a, 0, func(n int) bool { return n < rounds }, nil))
	}

	began, cpu := time.Now(), s.cpuTime()
	over, cancel := context.WithTimeout(ctx, *soakTime)
	defer cancel()
	var running sync.WaitGroup
	for _, a := range actors {
		running.Go(func() { failIf(fail, s.play(ctx, a, warmUp, func(int) bool { return over.Err() == nil }, over.Done())) })
	}
	early, late, err := s.watch(over, *soakTime)
	failIf(fail, err)
	running.Wait()

	t.Logf("%v of load, in which the server used %.2f of a core\n%s", time.Since(began).Round(time.Second),
		(s.cpuTime()-cpu).Seconds()/time.Since(began).Seconds(), s.tally())
	if err := context.Cause(ctx); err != nil {
		t.Fatalf("%v\nThe server's log ends:\n%s", err, tail(s.server.Log()))
	}
	judge(t, early, late)
	s.checkCanceled(t)
}

// failIf fails only if there is an error.
func failIf(fail context.CancelCauseFunc, err error) {
	if err != nil {
		fail(err)
	}
}

// play runs an actor's rounds, in the two eras by turns. It changes its sessions
// now and then, so that those come and go too.
func (s *soak) play(ctx context.Context, a actor, first int, more func(n int) bool, over <-chan struct{}) error {
	const roundsPerSession = 200
	clients := make([]*client, len(eras))
	defer func() {
		for _, c := range clients {
			c.close()
		}
	}()
	round := func(n int) (err error) {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		// The shift keeps an actor's even cases from always meeting one era.
		era := (n + n/6) % len(eras)
		if clients[era] == nil || n%roundsPerSession < len(eras) {
			clients[era].close()
			if clients[era], err = s.connect(ctx, eras[era]); err != nil {
				return err
			}
		}
		return a.round(ctx, clients[era], n)
	}
	for n := first; more(n) && ctx.Err() == nil; n++ {
		if err := round(n); err != nil {
			return fmt.Errorf("round %d of the %s: %w", n, a.name, err)
		}
		select {
		case <-time.After(a.pause):
		case <-over:
		}
	}
	return nil
}

func start(t *testing.T) *soak {
	s := &soak{home: t.TempDir(), counts: map[string]int{}, remote: newRemote(t)}
	binary, err := *command, error(nil)
	if binary == "" {
		binary, err = servertest.Binary()
	}
	must(t, err)
	must(t, os.Mkdir(filepath.Join(s.home, "tools"), 0o700))
	s.writeModules(t)
	must(t, s.writeConfig(s.goodConfig()))

	cmd := exec.Command(binary, "serve", "--http", "0")
	// With two threads for Go code, a few spinning guests are enough to take them all.
	cmd.Env = []string{"FORGE_WASM_HOME=" + s.home, "HOME=" + s.home, "GOMAXPROCS=2"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	s.server = servertest.Serve(t, cmd, "")
	s.pid = cmd.Process.Pid
	s.url = regexp.MustCompile(`Serving MCP on (\S+)/mcp\n`).FindStringSubmatch(s.server.Log())[1]
	t.Cleanup(func() {
		hung := time.AfterFunc(patience, func() { _ = cmd.Process.Signal(syscall.SIGQUIT) })
		defer hung.Stop()
		http.DefaultClient.CloseIdleConnections()
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); err != nil {
			t.Errorf("the server did not end cleanly: %v\n%s", err, tail(s.server.Log()))
		}
		// net/http recovers from a handler's panic, and only logs it.
		if _, after, found := strings.Cut(s.server.Log(), "panic serving"); found {
			t.Errorf("the server panicked:%.4000s", after)
		}
	})
	return s
}

func (s *soak) count(what string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts[what]++
}

func (s *soak) tally() string {
	var b strings.Builder
	for _, what := range slices.Sorted(maps.Keys(s.counts)) {
		fmt.Fprintf(&b, "%8d  %s\n", s.counts[what], what)
	}
	return b.String()
}

func tail(log string) string { return log[max(0, len(log)-4000):] }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
