package sandbox

import (
	"context"
	"slices"
	"sync"
	"time"
)

// acquire returns an instance in clean state, and holds a slot for it.
func (m *Module) acquire(ctx context.Context, c *Call) (in *instance, img *image, failure *Failure) {
	if ctx.Err() != nil {
		return nil, nil, &Failure{Reason: endOf(ctx)}
	}
	if img, failure = m.load(ctx, c.Timeout); failure != nil {
		return nil, nil, failure
	}
	if failure = m.takeSlot(ctx, c); failure != nil {
		return nil, nil, failure
	}
	if in = m.takeIdle(processor()); in != nil {
		return in, img, nil
	}
	failure = m.engine.waitForMemory(ctx, time.Now().Add(m.engine.queueWait), func() (failure *Failure) {
		if in = m.takeIdle(processor()); in == nil {
			in, failure = m.makeInstance(ctx, img, c.Timeout)
		}
		return failure
	})
	if failure != nil {
		m.freeSlot(c)
	}
	return in, img, failure
}

// needsSlot is false for a nested call, which runs in place of its caller. If
// it queued, guests that call each other could fill their pools and all wait.
func (m *Module) needsSlot(c *Call) bool { return !c.Nested || m.spec.Keep }

func (m *Module) freeSlot(c *Call) {
	if m.needsSlot(c) {
		<-m.slots
	}
}

func (m *Module) takeSlot(ctx context.Context, c *Call) *Failure {
	if !m.needsSlot(c) {
		return nil
	}
	select {
	case m.slots <- struct{}{}:
		return nil
	default:
	}
	wait := m.engine.queueWait
	if m.spec.Keep && !c.Nested {
		// Waiting for one's turn is how such a module works, and not overload.
		wait = max(wait, c.Timeout)
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case m.slots <- struct{}{}:
		return nil
	case <-timer.C:
		return &Failure{Reason: PoolFull}
	case <-ctx.Done():
		return &Failure{Reason: endOf(ctx)}
	case <-m.engine.closed:
		return &Failure{Reason: Canceled}
	}
}

// takeIdle returns the instance last used on that processor, whose cache still has its
// pages, or else the one used last. That also lets the others grow old.
func (m *Module) takeIdle(here any) *instance {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.idle) == 0 {
		return nil
	}
	at := len(m.idle) - 1
	for i, in := range slices.Backward(m.idle) {
		if in.processor == here {
			at = i
			break
		}
	}
	in := m.idle[at]
	in.processor, m.idle = here, slices.Delete(m.idle, at, at+1)
	return in
}

var processors = sync.Pool{New: func() any { return new(byte) }}

// processor returns a token that is usually the same on one processor, since a pool keeps one for each.
func processor() any {
	token := processors.Get()
	processors.Put(token)
	return token
}

func (m *Module) makeInstance(ctx context.Context, img *image, timeout time.Duration) (in *instance, failure *Failure) {
	if img.snapshot == nil {
		in, _, failure = m.engine.start(ctx, img.program, &m.spec, min(timeout, maxStartTime))
		return in, failure
	}
	if in, failure = m.engine.newInstance(img.program, &m.spec); failure != nil {
		return nil, failure
	}
	in.system.Env = m.spec.Env
	if failure = in.adopt(img.snapshot); failure != nil {
		in.close()
		return nil, failure
	}
	return in, nil
}

// recycle readies the pool for the next call, after one that used in.
func (m *Module) recycle(in *instance, img *image, returned bool, timeout time.Duration) {
	reusable := returned && (m.spec.Keep || img.snapshot != nil && in.restore(img.snapshot))
	if !reusable {
		in.close()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case reusable:
		m.park(in)
	case img.snapshot == nil && !m.spec.Keep && !m.closed && len(m.idle)+m.preparing < m.spec.Instances:
		if m.background(func() { m.prepareAhead(img, timeout) }, nil) {
			m.preparing++
		}
	}
}

// prepareAhead initializes an instance before a call needs it. If that fails,
// the call will try for itself, and report it.
func (m *Module) prepareAhead(img *image, timeout time.Duration) {
	in, failure := m.makeInstance(m.engine.ctx, img, timeout)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.preparing--; failure == nil {
		m.park(in)
	}
}

// park needs the lock.
func (m *Module) park(in *instance) {
	m.used = time.Now()
	in.idleSince = m.used
	m.idle = append(m.idle, in)
}

// releaseIdle closes the instances that no call has used since before.
func (m *Module) releaseIdle(before time.Time) {
	if m.spec.Keep {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.idle = slices.DeleteFunc(m.idle, func(in *instance) bool {
		old := in.idleSince.Before(before)
		if old {
			in.close()
		}
		return old
	})
}
