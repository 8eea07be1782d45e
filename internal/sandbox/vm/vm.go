// Package vm owns what the sandbox asks of a Wasm engine, and wazero's answer to
// it. An engine only runs rewritten code in a memory that it is lent. Limits,
// rights and clean state are the sandbox's, and so are the same on every engine.
package vm

import (
	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
)

// Engine compiles modules. It is safe for concurrent use.
type Engine interface {
	Name() string
	// Usable says why this build of the program cannot run the engine, if it cannot.
	Usable() error
	// Memory returns the kind of memory that the engine's code needs. It tracks
	// pages if that is asked for, and works.
	Memory(tracking bool) linear.New
	// Compile is given the module's imports in order. c may be nil. If it is not,
	// and the code cannot be kept there, uncached is told why.
	Compile(m *rewrite.Module, imports []Import, c *cache.Cache, uncached func(error)) (Code, error)
}

// Import is a host function. Its types have an 'i' for each i32 and an 'I' for each
// i64. The stack holds the arguments, and takes the result. A panic unwinds the guest.
type Import struct {
	Module, Name, Params, Results string
	Call                          func(h Host, stack []uint64)
}

// Code is a compiled module. It is closed after its instances.
type Code interface {
	// Instantiate runs none of the guest's code. The host's memory has its initial size.
	Instantiate(Host) (Instance, error)
	Close()
}

// Host owns an instance's memory.
type Host interface {
	Memory() []byte
	// Reallocate grows the memory to size. Nil makes memory.grow fail, and a
	// panic unwinds the guest.
	Reallocate(size uint64) []byte
}

// Instance is used by one goroutine at a time.
type Instance interface {
	// Func returns nil if there is no such export. To enter a function that is
	// under way, ask for it again.
	Func(name string) Func
	// Global returns one of the rewriter's exports.
	Global(name string) Global
	// Grow does what memory.grow does.
	Grow(pages uint32) bool
	// Rewind takes up a memory that the host has shrunk or moved. If it reports
	// false, the instance must be closed.
	Rewind() bool
	Close()
}

// Func is an exported function.
type Func interface {
	// Call takes its arguments from the stack, and leaves its results there. Its
	// error is a [*Trap].
	Call(stack []uint64) error
}

// Global holds a number, as its bits.
type Global interface{ Get() uint64 }

// MutableGlobal is a [Global] that the module declares as mutable.
type MutableGlobal interface {
	Global
	Set(uint64)
}

// Trap is how a guest was unwound.
type Trap struct {
	// Message is one line, in the same words on every engine.
	Message string
	// Frames are the functions that were left, innermost first. The guest names them.
	Frames []string
	// Cause leads to the error with which the host panicked, if it did.
	Cause error
}

func (t *Trap) Error() string { return t.Message }
func (t *Trap) Unwrap() error { return t.Cause }

// StackOverflow is the message of a guest that has run out of stack.
const StackOverflow = "stack overflow"
