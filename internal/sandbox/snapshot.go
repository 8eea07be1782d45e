package sandbox

import (
	"context"
	"encoding/json"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/foreign"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
)

// snapshot is a guest's state after it has initialized.
type snapshot struct {
	memory  *linear.Snapshot
	globals []uint64
}

// start makes an instance and initializes it. If the guest cannot be restored
// to that state, obstacle says why.
func (e *Engine) start(ctx context.Context, p *program, spec *Spec, timeout time.Duration) (in *instance, obstacle string, failure *Failure) {
	if in, failure = e.newInstance(p, spec); failure != nil {
		return nil, "", failure
	}
	if in.adapter != nil { // it may read them only as it starts, and has no other way to get them
		in.system.Env = spec.Env
	}
	if failure = in.initialize(ctx, timeout); failure == nil {
		in.system.Env = spec.Env
		obstacle, failure = in.prepare(ctx, spec, timeout)
	}
	if failure != nil {
		in.close()
		return nil, "", failure
	}
	return in, obstacle, nil
}

// prepare finds out whether copies of the instance would be as good as new ones.
func (in *instance) prepare(ctx context.Context, spec *Spec, timeout time.Duration) (obstacle string, failure *Failure) {
	drawn := abi.Prepare{RandomBytes: in.system.RandomBytes, ClockReads: in.system.ClockReads, MemoryLimit: in.limit, Env: spec.Env}
	_, vouched := in.adapter.(foreign.Starter)
	restorable := vouched || drawn.RandomBytes == 0 && drawn.ClockReads == 0
	if spec.Prepare {
		body, _ := json.Marshal(drawn)
		reply, failure := in.call(ctx, &Call{Op: abi.OpPrepare, Body: body, Timeout: timeout, Output: maxManifest})
		if failure != nil {
			failure.Starting = true
			return "", failure
		}
		var answer abi.Prepared
		restorable = reply.Status == abi.StatusOK && json.Unmarshal(reply.Body, &answer) == nil && answer.Restorable
	}
	switch {
	case in.tainted.Get() != 0:
		return "it changes a table, a segment or a vector or reference global while it initializes", nil
	case in.adapter != nil && in.adapter.Stateful():
		return "it sets variables while it initializes", nil
	case restorable:
		return "", nil
	case drawn.ClockReads > 0:
		return "it reads the clock while it initializes, so copies of it could repeat random values", nil
	}
	return "it draws random bytes while it initializes and does not reseed, so copies of it would repeat random values", nil
}

// capture takes a snapshot, and makes the instance the first copy of it.
func (in *instance) capture() (*snapshot, *Failure) {
	size := int64(len(in.memory.Bytes()))
	if !in.engine.reserve(size) {
		return nil, &Failure{Reason: BudgetSpent}
	}
	memory, err := in.memory.Snapshot()
	if err != nil {
		in.engine.release(size)
		return nil, unloadable("%v", err)
	}
	s := &snapshot{memory: memory}
	for _, g := range in.globals {
		s.globals = append(s.globals, g.Get())
	}
	if failure := in.adopt(s); failure != nil {
		in.engine.freeSnapshot(s)
		return nil, failure
	}
	return s, nil
}

func (e *Engine) freeSnapshot(s *snapshot) {
	e.release(int64(s.memory.Size()))
	s.memory.Free()
}

// adopt makes the instance a copy of s, in place of initializing it.
func (in *instance) adopt(s *snapshot) *Failure {
	if pages := (s.memory.Size() - len(in.memory.Bytes())) / wasmPage; pages > 0 {
		if !in.module.Grow(uint32(pages)) {
			return &Failure{Reason: BudgetSpent}
		}
	}
	if err := in.memory.Adopt(s.memory); err != nil {
		return unloadable("%v", err)
	}
	in.shared = int64(s.memory.Size())
	in.restoreRest(s)
	return nil
}

func (in *instance) restoreRest(s *snapshot) {
	for i, g := range in.globals {
		g.Set(s.globals[i])
	}
	in.system.Reset()
	if in.adapter != nil {
		in.adapter.Reset()
	}
	if in.unwound {
		in.stackLeft.Set(rewrite.StackLimit)
		in.unwound = false
	}
}

// restore puts the instance back to s after a call that returned. If it reports
// false, the instance must be closed.
func (in *instance) restore(s *snapshot) bool {
	if in.tainted.Get() != 0 {
		return false
	}
	before := in.memory.Bytes()
	if in.memory.Reset() != nil {
		return false
	}
	if after := in.memory.Bytes(); len(after) != len(before) || (len(after) > 0 && &after[0] != &before[0]) {
		if !in.module.Rewind() {
			return false
		}
	}
	if held := int64(in.memory.Held()); held < in.charged {
		in.engine.release(in.charged - held)
		in.charged = held
	}
	in.restoreRest(s)
	return true
}
