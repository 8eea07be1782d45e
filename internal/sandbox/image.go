package sandbox

import (
	"context"
	"time"
)

// image is what a loaded module makes its instances from.
type image struct {
	program *program
	// snapshot is nil if the module keeps its state or there is an obstacle.
	// Then each instance initializes itself.
	snapshot *snapshot
	obstacle string
}

// loading is a load under way. It belongs to no call, so that one which gives
// up does not waste the work for the others.
type loading struct {
	done    chan struct{}
	image   *image
	failure *Failure
}

// load returns the module's image, making it if need be. The caller is a user.
func (m *Module) load(ctx context.Context, timeout time.Duration) (*image, *Failure) {
	m.mu.Lock()
	img, l := m.image, m.loading
	if img == nil && l == nil {
		l = &loading{done: make(chan struct{})}
		if m.background(func() { m.finishLoading(l, timeout) }, l.done) {
			m.loading = l
		}
	}
	m.mu.Unlock()
	if img != nil {
		return img, nil
	}
	select {
	case <-l.done:
		if l.failure != nil {
			failure := *l.failure
			return nil, &failure
		}
		return l.image, nil
	case <-ctx.Done():
		return nil, &Failure{Reason: endOf(ctx), Starting: true}
	case <-m.engine.closed:
		return nil, &Failure{Reason: Canceled}
	}
}

func (m *Module) finishLoading(l *loading, timeout time.Duration) {
	var first *instance
	l.image, first, l.failure = m.makeImage(timeout)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.image, m.loading = l.image, nil; first != nil {
		m.park(first)
	}
}

func (m *Module) makeImage(timeout time.Duration) (img *image, first *instance, failure *Failure) {
	e := m.engine
	// No lock: only a load and unload touch code, and a load is a user.
	if m.code == nil {
		m.code = e.acquireProgram(&m.spec)
	}
	img = &image{}
	if img.program, failure = m.code.get(); failure != nil {
		m.code = nil
		return nil, nil, failure
	}
	failure = e.waitForMemory(e.ctx, time.Now().Add(e.queueWait), func() (failure *Failure) {
		first, img.obstacle, failure = e.start(e.ctx, img.program, &m.spec, min(timeout, maxStartTime))
		if failure == nil && img.obstacle == "" && !m.spec.Keep {
			if img.snapshot, failure = first.capture(); failure != nil {
				first.close()
			}
		}
		return failure
	})
	if failure != nil {
		return nil, nil, failure
	}
	e.shedCode()
	return img, first, nil
}

// unloadIdle frees the module's image if no call has used it since before.
func (m *Module) unloadIdle(before time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.users == 0 && m.used.Before(before) && !m.spec.Keep {
		// With no disk cache, getting the code back would mean compiling it.
		m.unload(m.engine.cache != nil)
	}
}

// unload needs the lock, and no users.
func (m *Module) unload(code bool) {
	for _, in := range m.idle {
		in.close()
	}
	if m.image != nil && m.image.snapshot != nil {
		m.engine.freeSnapshot(m.image.snapshot)
	}
	m.idle, m.image = nil, nil
	if code && m.code != nil {
		m.engine.releaseProgram(m.code)
		m.code = nil
	}
}
