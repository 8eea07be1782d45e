package sandbox

import (
	"cmp"
	"context"
	"io"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// Spec says what a module is and how its instances are made.
type Spec struct {
	// Name labels the guest's output in the log, and is its argv[0].
	Name string
	// Digest identifies the bytes that Read returns. Read is called on first
	// use, and again if the module has been idle for long.
	Digest string
	Read   func() ([]byte, error)
	// Kind, if set, is taken in place of the kind that the module seems to have:
	// nothing tells an interpreter from another command.
	Kind foreign.Kind
	// Prepare is the manifest's field of that name.
	Prepare bool
	// VM runs the guest. By default it is [DefaultVM].
	VM vm.Engine

	// Memory bounds an instance's linear memory, in bytes.
	Memory int64
	// Instances bounds the calls that run at once.
	Instances int
	// Keep gives the module one lasting instance, which is never reset.
	Keep bool

	// Mounts and Env are the guest's folders and variables. While it initializes
	// it sees only the names of the folders.
	Mounts []hostfs.Mount
	Env    []string

	// Now and Random, if set, replace the wall clock and each instance's entropy.
	Now    func() time.Time
	Random func() io.Reader
}

// DefaultVM is replaced only by tests, which then all run on another engine.
var DefaultVM vm.Engine = vm.Wazero{}

func (s *Spec) engine() vm.Engine { return cmp.Or(s.VM, DefaultVM) }

// Module runs calls to one guest. It takes no resources until the first.
type Module struct {
	engine *Engine
	spec   Spec
	// slots holds a token for each call that has, or is getting, an instance.
	slots chan struct{}
	// drained is closed once the module is closed and everything is freed.
	drained chan struct{}

	mu sync.Mutex
	// users counts calls and background work. While there are any, image stays.
	users   int
	closed  bool
	used    time.Time
	code    *sharedProgram
	image   *image
	loading *loading
	idle    []*instance
	// preparing counts instances that are on their way to idle.
	preparing int
}

// NewModule returns a module, which must be closed.
func (e *Engine) NewModule(spec Spec) *Module {
	if spec.Keep {
		spec.Instances = 1
	}
	m := &Module{engine: e, spec: spec, slots: make(chan struct{}, spec.Instances), drained: make(chan struct{})}
	e.mu.Lock()
	defer e.mu.Unlock()
	if m.closed = e.ctx.Err() != nil; !m.closed {
		e.modules[m] = struct{}{}
	}
	return m
}

// Call runs one operation. Its error is always a [*Failure].
func (m *Module) Call(ctx context.Context, c *Call) (Reply, error) {
	if !m.enter() {
		return Reply{}, &Failure{Reason: Closed}
	}
	defer m.leave()
	in, img, failure := m.acquire(ctx, c)
	if failure != nil {
		return Reply{}, failure
	}
	defer m.freeSlot(c)

	reply, failure := in.call(ctx, c)
	returned := failure == nil || failure.Reason == OutputLimit
	// A snapshot undoes an exit. A guest that keeps its state cannot go on after one.
	lost := m.spec.Keep && (!returned || in.unwound)
	m.recycle(in, img, returned && !lost, c.Timeout)
	if lost {
		m.engine.log.WarnContext(ctx, "a module lost the state that it kept, because it was stopped in the middle of a call", "module", m.spec.Name)
	}
	if failure != nil {
		failure.StateLost = lost
		return Reply{}, failure
	}
	return reply, nil
}

// Load compiles and initializes the module ahead of its first call. If calls
// cannot be served from a snapshot, obstacle says why.
func (m *Module) Load(ctx context.Context, timeout time.Duration) (obstacle string, err error) {
	if !m.enter() {
		return "", &Failure{Reason: Closed}
	}
	defer m.leave()
	img, failure := m.load(ctx, timeout)
	if failure != nil {
		return "", failure
	}
	return img.obstacle, nil
}

// Close refuses new calls. Those in flight finish, and the last frees the module.
func (m *Module) Close() {
	if m.enter() {
		m.mu.Lock()
		m.closed = true
		m.mu.Unlock()
		m.leave()
	}
}

func (m *Module) enter() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.closed {
		m.users++
	}
	return !m.closed
}

func (m *Module) leave() {
	m.mu.Lock()
	m.users--
	last := m.closed && m.users == 0
	if last {
		m.unload(true)
	}
	m.mu.Unlock()
	if last {
		m.engine.mu.Lock()
		delete(m.engine.modules, m)
		m.engine.mu.Unlock()
		close(m.drained)
	}
}

// background runs work as a user of the module. The caller is one too, and
// holds the lock. done, if not nil, is closed only once that use has ended, so
// that a call which waited for it leaves the module idle.
func (m *Module) background(work func(), done chan<- struct{}) bool {
	ok := m.engine.spawn(func() {
		work()
		if m.leave(); done != nil {
			close(done)
		}
	})
	if ok {
		m.users++
	}
	return ok
}

func (m *Module) lastUse() time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.used
}
