package sandbox

import (
	"cmp"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
)

// program is a compiled module.
type program struct {
	info *rewrite.Module
	kind foreign.Kind
	vm   vm.Engine
	code vm.Code
	// size is an estimate of the memory that the code takes.
	size int64
}

// vetted is a module that has been rewritten, and fits its kind.
type vetted struct {
	*rewrite.Module
	kind foreign.Kind
}

// vet detects the module's kind, unless one is given.
func vet(wasm []byte, kind foreign.Kind) (vetted, *Failure) {
	info, err := rewrite.Rewrite(wasm)
	if err == nil {
		kind = cmp.Or(kind, foreign.Detect(info))
		err = checkInterface(info, kind)
	}
	if err != nil {
		return vetted{}, unloadable("%v", err)
	}
	return vetted{info, kind}, nil
}

// compile compiles to native code, through the disk cache if that works.
func (e *Engine) compile(info vetted, on vm.Engine) (*program, *Failure) {
	select {
	case e.compilers <- struct{}{}:
		defer func() { <-e.compilers }()
	case <-e.closed:
		return nil, &Failure{Reason: Canceled}
	}
	return e.newProgram(info, on)
}

func (e *Engine) newProgram(info vetted, on vm.Engine) (*program, *Failure) {
	code, err := on.Compile(info.Module, link(info.Module), e.cache, func(err error) {
		e.log.Warn("compiled code could not be cached, so the next start will compile it again", "error", err)
	})
	if err != nil {
		return nil, unloadable("%v", err)
	}
	facts := *info.Module
	facts.Binary, facts.Manifest = nil, nil
	return &program{info: &facts, kind: info.kind, vm: on, code: code, size: codeSize(info.Binary)}, nil
}

// codeSize is a rough estimate, since neither engine says.
func codeSize(wasm []byte) int64 { return 6*int64(len(wasm)) + 64<<10 }

func (p *program) close() { p.code.Close() }

// sharedProgram lets modules with one digest, kind and VM compile once. It outlives its
// last user for a while, because a change of policy replaces a module by its twin.
type sharedProgram struct {
	get func() (*program, *Failure)
	// users and released are guarded by the engine's lock.
	users    int
	released time.Time
}

// acquireProgram returns the module's program, which is compiled by its first get.
func (e *Engine) acquireProgram(spec *Spec) *sharedProgram {
	e.mu.Lock()
	defer e.mu.Unlock()
	key := spec.Digest + string(spec.Kind) + spec.engine().Name()
	s := e.programs[key]
	if s == nil {
		s = &sharedProgram{}
		read, kind, on := spec.Read, spec.Kind, spec.engine()
		s.get = sync.OnceValues(func() (*program, *Failure) {
			p, failure := e.readAndCompile(read, kind, on)
			if failure != nil {
				e.mu.Lock()
				delete(e.programs, key) // so that the next call tries again
				e.mu.Unlock()
			} else {
				e.code.Add(p.size)
			}
			return p, failure
		})
		e.programs[key] = s
	}
	s.users++
	return s
}

func (e *Engine) readAndCompile(read func() ([]byte, error), kind foreign.Kind, on vm.Engine) (*program, *Failure) {
	wasm, err := read()
	if err != nil {
		return nil, unloadable("%v", err)
	}
	info, failure := vet(wasm, kind)
	if failure != nil {
		return nil, failure
	}
	return e.compile(info, on)
}

// releaseProgram ends a use, whose get has returned.
func (e *Engine) releaseProgram(s *sharedProgram) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s.users--
	s.released = time.Now()
}

// closeSparePrograms closes those that have no user, oldest first, until the rest fit. It
// reports whether they do.
func (e *Engine) closeSparePrograms() (fit bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for len(e.programs) > keptPrograms && e.used.Load()+e.code.Load() > e.budget.Load() {
		var oldest string
		for key, p := range e.programs {
			if p.users == 0 && (oldest == "" || p.released.Before(e.programs[oldest].released)) {
				oldest = key
			}
		}
		if oldest == "" {
			return false
		}
		e.closeProgram(oldest)
	}
	return true
}

// closeProgram needs the lock, and no users.
func (e *Engine) closeProgram(key string) {
	if p, failure := e.programs[key].get(); failure == nil {
		p.close()
		e.code.Add(-p.size)
	}
	delete(e.programs, key)
}

func (e *Engine) sweepPrograms(now time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for key, s := range e.programs {
		if s.users == 0 && now.Sub(s.released) > instanceIdle {
			e.closeProgram(key)
		}
	}
}
