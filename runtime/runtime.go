// Package runtime embeds forge-wasm in a Go program. It owns the catalog of
// tools and the one path that every call takes: resolve, plugins, validate the
// input, run, validate the output, plugins.
//
// Tools come from Wasm modules, in folders ([Options]), an [io/fs.FS] or bytes,
// and from Go functions ([Register]). Each call to a module starts from clean
// state, has only the rights that the [Policy] grants, and stops at its deadline.
package runtime

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/fixture"
	"github.com/forge-wasm/forge-wasm/internal/sandbox"
	"github.com/forge-wasm/forge-wasm/internal/seal"
)

// Runtime is a catalog of tools and the means to call them. Its methods are safe
// for concurrent use.
type Runtime struct {
	log        *slog.Logger
	cache      *cache.Cache
	engine     *sandbox.Engine
	engines    engines
	folders    *folders
	store      Store
	cacheDir   string
	beforeCall func(context.Context)
	trace      func(context.Context, string) (context.Context, func(Record))
	seal       *seal.Sealer
	dynamic    dynamic
	consents   consents
	fixture    fixture.Fixture
	// watchers is a set of *watcher.
	watchers sync.Map
	wanted   wanted
	// capabilities maps a name to a capability.
	capabilities sync.Map

	interpreterDir string
	// noticing guards installed, and is taken before mu.
	noticing  sync.Mutex
	installed *installed
	// runningScripts maps the name of a policy to an *atomic.Int64.
	runningScripts sync.Map

	// ready is closed once the folders have been read, and closing when Close begins.
	ready, closing chan struct{}
	// ctx ends when the runtime closes.
	ctx    context.Context
	cancel context.CancelFunc
	work   sync.WaitGroup
	close  func()

	// catalog is all that a call reads.
	catalog atomic.Pointer[catalog]

	// mu guards what the next catalog is made from.
	mu     sync.Mutex
	policy *Policy
	// links are the files in toolDirs that lead elsewhere.
	toolDirs, links []string
	// added are the sources that the program gave; found are those in folders.
	added, found, bundled map[string]*source
	// stored holds what was given to setStored.
	stored map[string]*source
	// code has the source of that name, if there is an interpreterDir.
	code map[string]*source
	// sourceFiles holds what was given to Protect.
	sourceFiles map[string][]string
	// observers are those of Observe, and observed counts all that there have been.
	observers []Plugin
	observed  int
	// reported holds what was given to Report.
	reported map[string][]Problem
	// scanned is set once found is complete. Until then coming has the names that
	// it may yet gain, and is nil if even those are not known.
	scanned bool
	coming  map[string]bool
	// problems are those of files and folders, as opposed to single tools.
	problems []Problem
}

// New returns a runtime, which must be closed. A module that fails to load is no
// error here: see [Runtime.Problems]. ctx bounds only the wait for ToolDirs.
func New(ctx context.Context, o Options) (*Runtime, error) {
	policy, err := o.Policy.checked()
	if err != nil {
		return nil, err
	}
	rt := &Runtime{
		store: o.Store, beforeCall: o.beforeCall, seal: seal.New(o.StateKey), cacheDir: o.CacheDir, fixture: o.fixture,
		policy: policy, toolDirs: slices.Clone(o.ToolDirs), added: map[string]*source{}, interpreterDir: o.InterpreterDir,
		trace: o.Trace, ready: make(chan struct{}), closing: make(chan struct{}),
	}
	rt.stored = map[string]*source{}
	if rt.bundled, err = bundledSources(o.Bundled); err != nil {
		return nil, err
	}
	if rt.engines, err = newEngines(o.Engines); err != nil {
		return nil, err
	}
	if rt.store == nil {
		rt.store = new(memoryStore)
	}
	rt.log = slog.New(&logTee{Handler: cmp.Or(o.Logger, slog.New(slog.DiscardHandler)).Handler(), rt: rt})
	if o.CacheDir != "" {
		if rt.cache, err = cache.Open(o.CacheDir); err != nil {
			rt.log.Warn("running without a cache, so modules are compiled at every start", "error", err)
		} else {
			rt.cache.Log = rt.log
		}
	}
	rt.engine = sandbox.NewEngine(sandbox.Options{Cache: rt.cache, Logger: rt.log, Budget: policy.MemoryBudget})
	rt.ctx, rt.cancel = context.WithCancel(context.Background())
	rt.close = sync.OnceFunc(func() {
		rt.stopPlugins()
		rt.cancel()
		rt.engine.Close()
		rt.work.Wait()
		rt.mu.Lock()
		defer rt.mu.Unlock()
		for _, b := range rt.catalog.Load().bindings {
			b.handOver(nil)
		}
	})
	rt.catalog.Store(&catalog{replaced: make(chan struct{})})
	_ = rt.update(func() error { return nil })
	rt.noticeInterpreters()
	rt.folders = newFolders(rt, o.ToolDirs, o.Watch)
	rt.folders.setup = rt.startSetup(o.Setup)
	rt.work.Go(rt.folders.run)

	if !o.Background {
		select {
		case <-rt.Ready():
		case <-ctx.Done():
			rt.close()
			return nil, ctx.Err()
		}
	}
	return rt, nil
}

// Ready returns a channel that is closed once ToolDirs have been read for the
// first time, or the runtime has closed. Until then the catalog is partial, and
// a call to a tool that is not in it waits.
func (rt *Runtime) Ready() <-chan struct{} { return rt.ready }

// Reconfigure replaces the tool folders and the policy. The policy applies to
// every call that starts afterwards; the folders are read in the background. A
// module that keeps its state loses it only if its instance has to change.
func (rt *Runtime) Reconfigure(toolDirs []string, p Policy) error {
	policy, err := p.checked()
	if err != nil {
		return err
	}
	rt.engine.SetBudget(policy.MemoryBudget)
	err = rt.update(func() error {
		rt.policy, rt.toolDirs = policy, slices.Clone(toolDirs)
		return nil
	})
	rt.folders.reconfigure(toolDirs)
	return err
}

// Close gives plugins up to 5 seconds for their last events, then cancels the calls
// in flight and frees everything. It waits for a compilation that is under way,
// which cannot be interrupted.
func (rt *Runtime) Close() error {
	rt.close()
	return nil
}
