// Package sandbox owns the running of untrusted Wasm: compiling it, giving each
// call clean state from a pool of instances, and holding it to its limits. It
// moves bytes to and from a guest and does not know what they mean.
package sandbox

import (
	"context"
	"log/slog"
	"maps"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/cache"
)

const (
	// queueWait is how long a call waits for an instance or for memory.
	queueWait = 2 * time.Second
	// An instance takes a millisecond to make again, and a module's code and
	// snapshot a tenth of a second, so they are kept for different times.
	instanceIdle = 30 * time.Second
	moduleIdle   = 5 * time.Minute
)

// Options configures an [Engine].
type Options struct {
	Cache  *cache.Cache
	Logger *slog.Logger
	// Budget bounds the memory of all instances and snapshots, in bytes. The code of
	// idle modules gets what they leave.
	Budget int64
	// NoTracking resets all of a memory, even where the pages that changed can be told.
	NoTracking bool
}

// Engine holds what modules share: compiled code and the memory budget.
type Engine struct {
	cache     *cache.Cache
	log       *slog.Logger
	tracking  bool
	queueWait time.Duration

	// ctx ends when the engine closes, and ends every call with it.
	ctx    context.Context
	cancel context.CancelFunc
	closed <-chan struct{}

	// used is what instances and snapshots have reserved, and code what programs take beside that.
	budget, used, code atomic.Int64
	// crowded warns once that code does not fit.
	crowded sync.Once
	// lastVictim is when a call last gave up waiting to grow.
	lastVictim atomic.Pointer[time.Time]
	// compilers bounds how many modules compile at once, each on one core.
	compilers chan struct{}

	mu       sync.Mutex
	work     sync.WaitGroup
	modules  map[*Module]struct{}
	programs map[string]*sharedProgram
}

// NewEngine returns an engine, which must be closed.
func NewEngine(o Options) *Engine {
	e := &Engine{
		cache:     o.Cache,
		log:       o.Logger,
		tracking:  !o.NoTracking,
		queueWait: queueWait,
		compilers: make(chan struct{}, runtime.GOMAXPROCS(0)),
		modules:   map[*Module]struct{}{},
		programs:  map[string]*sharedProgram{},
	}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.closed = e.ctx.Done()
	e.SetBudget(o.Budget)
	e.spawn(e.sweepRegularly)
	return e
}

// Close ends the calls in flight, waits for them and for any compilation under
// way, and frees everything.
func (e *Engine) Close() {
	e.mu.Lock()
	e.cancel()
	e.mu.Unlock()
	modules := e.allModules()
	for _, m := range modules {
		m.Close()
	}
	for _, m := range modules {
		<-m.drained
	}
	e.work.Wait()
	e.sweepPrograms(time.Now().Add(moduleIdle))
}

// spawn runs f on a goroutine that Close waits for, unless the engine is closed.
func (e *Engine) spawn(f func()) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.ctx.Err() != nil {
		return false
	}
	e.work.Go(f)
	return true
}

func (e *Engine) allModules() []*Module {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Collect(maps.Keys(e.modules))
}

func (e *Engine) sweepRegularly() {
	ticker := time.NewTicker(instanceIdle / 3)
	defer ticker.Stop()
	for {
		select {
		case now := <-ticker.C:
			e.sweep(now)
		case <-e.closed:
			return
		}
	}
}

// sweep releases what has been idle for too long.
func (e *Engine) sweep(now time.Time) {
	for _, m := range e.allModules() {
		m.releaseIdle(now.Add(-instanceIdle))
		m.unloadIdle(now.Add(-moduleIdle))
	}
	e.sweepPrograms(now)
}
