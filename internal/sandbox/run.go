package sandbox

import (
	"bytes"
	"context"
	"errors"
	"runtime"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/vm"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/wasi"
)

// Call is one operation for a guest.
type Call struct {
	Op   string
	Body []byte
	// Timeout counts from the moment that the guest starts on it.
	Timeout time.Duration
	// Output bounds the reply, in bytes.
	Output int64
	// Host is nil for a guest that has no rights.
	Host Host
	// Nested marks a call that another guest is waiting for.
	Nested bool
}

// Host gives a guest its rights, for one call.
type Host interface {
	// Request answers the guest. ctx ends when the call does.
	Request(ctx context.Context, op string, body []byte) (abi.Status, []byte)
	Files() wasi.Access
	// Redact removes secrets from what the guest logs.
	Redact([]byte) []byte
	// Log is given each structured entry, after the engine's logger.
	Log(abi.LogRecord)
}

// Reply is a guest's answer. The status is whatever the guest returned.
type Reply struct {
	Status abi.Status
	Body   []byte
}

// timeSlice is how long a guest runs before other goroutines get a turn. Left
// to Go's scheduler, each spinning guest would delay a waiting call by 10 ms.
const timeSlice = time.Millisecond

// run is the state of the entry into the guest that is under way.
type run struct {
	ctx     context.Context
	done    <-chan struct{}
	call    Call
	start   time.Time
	yielded time.Duration

	// pending is what read copies, after the op.
	op      string
	pending []byte
	reply   []byte
	// starved is set once memory.grow has met the limit. The guest may well cope.
	starved bool
	// overflowed is set if the reply is beyond the output limit.
	overflowed bool
	// patience is when the call stops waiting for the budget, once it has begun to.
	patience time.Time
}

func (in *instance) begin(ctx context.Context, c *Call) {
	in.run = run{ctx: ctx, done: ctx.Done(), call: *c, start: time.Now(), op: c.Op, pending: c.Body}
	if in.logs.ctx, in.logs.host = ctx, c.Host; c.Host != nil {
		in.system.Begin(c.Host.Files())
	}
}

func (in *instance) end() {
	in.system.End()
	in.logs.end()
	in.logs.ctx, in.logs.host = context.Background(), nil
	in.run = run{}
}

// call runs one operation. After any failure but OutputLimit, the instance must be closed.
func (in *instance) call(ctx context.Context, c *Call) (Reply, *Failure) {
	in.begin(ctx, c)
	defer in.end()
	var status abi.Status
	var err error
	if in.adapter != nil {
		status, err = in.handle(c)
	} else {
		in.stack = [2]uint64{uint64(len(c.Op)), uint64(len(c.Body))}
		err = in.entry.Call(in.stack[:])
		status, in.unwound = abi.Status(in.stack[0]), err != nil
	}
	if err != nil {
		return Reply{}, in.explain(err)
	}
	if in.run.overflowed {
		return Reply{}, &Failure{Reason: OutputLimit}
	}
	return Reply{Status: status, Body: in.run.reply}, nil
}

// explain turns the error with which the guest unwound into a failure.
func (in *instance) explain(err error) *Failure {
	var reason Reason
	if errors.As(err, &reason) {
		return &Failure{Reason: reason}
	}
	if in.run.starved {
		return &Failure{Reason: MemoryLimit}
	}
	detail, _, _ := strings.Cut(err.Error(), "\n")
	if int32(in.stackLeft.Get()) < 0 {
		detail = vm.StackOverflow
	}
	if words := in.logs.lastWords(); words != "" {
		detail = words + " (" + detail + ")"
	}
	return &Failure{Reason: Trap, Detail: detail, Trace: traceOf(err)}
}

// traceOf returns the functions that a trap left, innermost first.
func traceOf(err error) (trace []string) {
	if trap, ok := errors.AsType[*vm.Trap](err); ok {
		for _, name := range trap.Frames[:min(len(trap.Frames), maxFrames)] {
			trace = append(trace, strings.ToValidUTF8(name[:min(len(name), maxFrameName)], ""))
		}
	}
	return trace
}

const (
	maxFrames    = 30
	maxFrameName = 200
)

// Check unwinds the guest if its call is over. No timer or goroutine watches a
// call: the guest itself comes here, from its countdown and its imports.
func (in *instance) Check() { in.check(time.Since(in.run.start)) }

func (in *instance) check(elapsed time.Duration) {
	select {
	case <-in.run.done:
		panic(endOf(in.run.ctx))
	default:
	}
	select {
	case <-in.engine.closed:
		panic(Canceled)
	default:
	}
	if elapsed >= in.run.call.Timeout {
		panic(Timeout)
	}
}

// endOf says why ctx ended.
func endOf(ctx context.Context) Reason {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return Timeout
	}
	return Canceled
}

// Sleep waits for d, or unwinds the guest when its call is over.
func (in *instance) Sleep(d time.Duration) {
	timer := time.NewTimer(min(d, in.run.call.Timeout-time.Since(in.run.start)))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-in.run.done:
	case <-in.engine.closed:
	}
	in.Check()
}

func (in *instance) tick(stack []uint64) {
	elapsed := time.Since(in.run.start)
	in.check(elapsed)
	if elapsed-in.run.yielded > timeSlice {
		runtime.Gosched()
		in.run.yielded = time.Since(in.run.start)
	}
	stack[0] = rewrite.Countdown
}

func (in *instance) view(ptr, n uint64) []byte {
	in.Check()
	return wasi.Memory(in.memory.Bytes()).Slice(uint32(ptr), uint32(n))
}

func (in *instance) read(stack []uint64) {
	r := &in.run
	buf := in.view(stack[0], uint64(len(r.op)+len(r.pending)))
	copy(buf[copy(buf, r.op):], r.pending)
}

func (in *instance) write(stack []uint64) {
	reply := in.view(stack[0], stack[1])
	// The guest goes on, so that one which keeps its state does not lose it.
	if in.run.overflowed = int64(len(reply)) > in.run.call.Output; !in.run.overflowed {
		in.run.reply = bytes.Clone(reply)
	}
}

const (
	maxOp = 256
	// maxRequest leaves room for a head before the largest arguments or body.
	maxRequest = 17 << 20
)

func (in *instance) request(stack []uint64) {
	status, answer := in.answer(in.view(stack[0], stack[1]), in.view(stack[2], stack[3]))
	in.Check()
	in.run.op, in.run.pending = "", answer
	stack[0] = uint64(status)<<32 | uint64(len(answer))
}

func (in *instance) answer(op, body []byte) (abi.Status, []byte) {
	r := &in.run
	switch {
	case len(op) > maxOp || len(body) > maxRequest:
		return abi.StatusError, []byte("invalid_arguments: The request is too large: its body may have 17 MiB.")
	case string(op) == abi.RequestLog:
		return in.logs.record(body)
	case r.call.Host == nil:
		return abi.StatusError, []byte("denied: A module has no rights while it initializes. Ask during a call.")
	}
	ctx, cancel := context.WithDeadline(r.ctx, r.start.Add(r.call.Timeout))
	defer cancel()
	defer context.AfterFunc(in.engine.ctx, cancel)()
	// The body is copied, because an HTTP transport can outlive the guest's memory.
	return r.call.Host.Request(ctx, string(op), bytes.Clone(body))
}
