package sandbox

import (
	"context"
	"slices"
	"time"
)

const (
	budgetPoll = 10 * time.Millisecond
	// victimGap lets the other calls take up what one has just freed.
	victimGap = 5 * budgetPoll
)

// SetBudget changes the memory budget. A lower one applies as memory is next asked for.
func (e *Engine) SetBudget(bytes int64) { e.budget.Store(bytes) }

// reserve takes n bytes from the budget. If they are not there, it releases idle
// instances and then idle snapshots, least recently used first. It must be
// called with no module's lock held.
func (e *Engine) reserve(n int64) bool {
	return e.tryReserve(n) || e.makeRoom(func() bool { return e.tryReserve(n) })
}

// makeRoom releases what is idle until there is enough, and reports whether there is.
func (e *Engine) makeRoom(enough func() bool) bool {
	modules, always := e.leastUsedFirst(), time.Now().Add(time.Hour)
	for _, release := range []func(*Module, time.Time){(*Module).releaseIdle, (*Module).unloadIdle} {
		for _, m := range modules {
			if release(m, always); enough() {
				return true
			}
		}
	}
	return false
}

func (e *Engine) leastUsedFirst() []*Module {
	modules := e.allModules()
	used := make(map[*Module]time.Time, len(modules))
	for _, m := range modules {
		used[m] = m.lastUse()
	}
	slices.SortFunc(modules, func(a, b *Module) int { return used[a].Compare(used[b]) })
	return modules
}

// keptPrograms stay whatever the budget. Reading one from the disk takes thousands of
// times as long as a call, so a few modules that take turns must not push each other out.
const keptPrograms = 8

// shedCode releases what is idle until the code too fits in the budget. Code that is in
// use stays, so it never makes a call wait or fail. So does all of it if there is no disk
// cache, since getting it back would mean compiling it. No module's lock may be held.
func (e *Engine) shedCode() {
	if e.cache == nil || e.closeSparePrograms() {
		return
	}
	e.crowded.Do(func() {
		e.log.Warn("idle modules are unloaded to make room, so their next calls are slow; raise memory_budget to keep more")
	})
	e.makeRoom(e.closeSparePrograms)
}

func (e *Engine) tryReserve(n int64) bool {
	for {
		used := e.used.Load()
		if used+n > e.budget.Load() {
			return false
		}
		if e.used.CompareAndSwap(used, used+n) {
			return true
		}
	}
}

func (e *Engine) release(n int64) { e.used.Add(-n) }

// waitForMemory repeats try while it fails for want of budget, until the deadline.
func (e *Engine) waitForMemory(ctx context.Context, deadline time.Time, try func() *Failure) *Failure {
	for {
		failure := try()
		if failure == nil || failure.Reason != BudgetSpent || time.Now().After(deadline) {
			return failure
		}
		select {
		case <-time.After(budgetPoll):
		case <-ctx.Done():
			return &Failure{Reason: endOf(ctx)}
		case <-e.closed:
			return &Failure{Reason: Canceled}
		}
	}
}

// waitToGrow reserves n bytes for a running guest, or unwinds it. Calls that all
// hold memory and want more give up one at a time, so that the rest can finish.
func (in *instance) waitToGrow(n int64) {
	e := in.engine
	if in.charged+n+in.shared > e.budget.Load() {
		panic(BudgetTooSmall)
	}
	if in.run.patience.IsZero() {
		in.run.patience = time.Now().Add(e.queueWait)
	}
	for !e.reserve(n) {
		now, last := time.Now(), e.lastVictim.Load()
		if now.After(in.run.patience) && (last == nil || now.Sub(*last) > victimGap) && e.lastVictim.CompareAndSwap(last, &now) {
			panic(BudgetSpent)
		}
		in.Sleep(budgetPoll)
	}
}
