package runtime

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
)

const (
	maxQueued      = 1024
	maxQueuedBytes = 32 << 20
	// shutdownWait is what plugins have, all at once, for their queues and their last event.
	shutdownWait = 5 * time.Second
)

// worker is the part of a plugin that outlasts a catalog: its statistics, and the
// goroutine that gives it the events for which no call waits.
type worker struct {
	rt *Runtime
	// ctx ends when the plugin is turned off.
	ctx    context.Context
	cancel context.CancelFunc
	plugin atomic.Pointer[plugin]
	// switched says that plugin is new. done is closed when the goroutine has ended.
	switched, done chan struct{}

	queue       chan queued
	queuedBytes atomic.Int64

	initializing chan struct{}
	// initialized is the life of the plugin that last was.
	initialized atomic.Pointer[string]

	runs, changed, denied, failed, dropped, elapsed atomic.Int64
}

type queued struct {
	event  Event
	size   int64
	origin origin
}

func newWorker(rt *Runtime) *worker {
	w := &worker{rt: rt, switched: make(chan struct{}, 1), done: make(chan struct{}), queue: make(chan queued, maxQueued), initializing: make(chan struct{}, 1)}
	w.ctx, w.cancel = context.WithCancel(rt.ctx)
	return w
}

func (w *worker) switchTo(p *plugin) {
	if w.plugin.Swap(p) == nil {
		go w.work()
	}
	select {
	case w.switched <- struct{}{}:
	default:
	}
}

// enqueue never waits. It copies what the caller is free to change afterwards.
func (w *worker) enqueue(ctx context.Context, e *Event) {
	q := queued{event: *e, size: eventSize(e), origin: originOf(ctx)}
	if w.queuedBytes.Add(q.size) <= maxQueuedBytes && len(w.queue) < maxQueued {
		q.event.Arguments = bytes.Clone(e.Arguments)
		if r := e.Result; r != nil {
			q.event.Result = &Result{Content: slices.Clone(r.Content), Structured: bytes.Clone(r.Structured), IsError: r.IsError, Meta: maps.Clone(r.Meta)}
		}
		select {
		case w.queue <- q:
			return
		default:
		}
	}
	w.queuedBytes.Add(-q.size)
	w.dropped.Add(1)
}

func eventSize(e *Event) int64 {
	n := int64(len(e.Arguments))
	if e.Result != nil {
		n += contentSize(e.Result) + int64(len(e.Result.Structured))
	}
	if e.Error != nil {
		n += int64(len(e.Error.Message))
	}
	if e.Agent != nil {
		n += int64(len(e.Agent.Text))
	}
	if e.Log != nil {
		n += int64(len(e.Log.Message))
		for key, value := range e.Log.Attrs {
			n += int64(len(key) + len(value))
		}
	}
	return n
}

func (w *worker) work() {
	defer close(w.done)
	ready := w.rt.ready
	var readied *string
	var tick <-chan time.Time
	for {
		p, queue := w.plugin.Load(), w.queue
		if p.absent && ready != nil {
			queue = nil // its module may be about to load
		}
		select {
		case <-w.switched:
		case <-ready:
			ready = nil
		case q := <-queue:
			w.deliver(q)
			continue
		case <-tick:
			w.deliver(queued{event: Event{Name: abi.EventTick}})
			continue
		case <-w.rt.closing:
			w.finish()
			return
		case <-w.ctx.Done():
			return
		}
		if p, tick = w.plugin.Load(), nil; p.problem != "" {
			continue
		}
		if p.gets(abi.EventTick) {
			tick = time.Tick(time.Second)
		}
		if p.initialize(w.ctx) == nil && ready == nil && (readied == nil || *readied != p.life) {
			readied = &p.life
			w.deliver(queued{event: Event{Name: abi.EventReady}})
		}
	}
}

// deliver goes by what the plugin may see now, which may be less than when q was queued.
func (w *worker) deliver(q queued) {
	w.queuedBytes.Add(-q.size)
	p := w.plugin.Load()
	switch {
	case w.ctx.Err() != nil || !p.gets(q.event.Name) || !p.seesEvent(&q.event):
	case p.problem != "": // which has been reported once
		w.dropped.Add(1)
	default:
		if ctx := context.WithValue(w.ctx, originKey{}, q.origin); p.initialize(ctx) == nil {
			_, _ = p.run(ctx, &q.event)
		}
	}
}

func (w *worker) finish() {
	if w.plugin.Load().absent && len(w.queue) > 0 { // its module may be about to load
		select {
		case <-w.rt.ready:
		case <-w.ctx.Done():
			return
		}
	}
	for range len(w.queue) {
		w.deliver(<-w.queue)
	}
	w.deliver(queued{event: Event{Name: abi.EventShutdown}})
}

// stopPlugins lets each plugin finish, while its module can still run.
func (rt *Runtime) stopPlugins() {
	close(rt.closing)
	late, cancel := context.WithTimeout(rt.ctx, shutdownWait)
	defer cancel()
	for _, p := range rt.catalog.Load().plugins {
		select {
		case <-p.worker.done:
		case <-late.Done():
			if n := len(p.worker.queue); n > 0 {
				rt.log.Warn("a plugin did not finish in time, and its last events are lost", "module", p.Name, "events", n)
			}
		}
	}
}
