package conversations

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/internal/session"
)

const (
	// maxBuffer bounds a feed's events, but for the newest.
	maxBuffer = 4 << 20
	// maxEvent is within what a client of ours reads.
	maxEvent = 24 << 20
	// maxIdle is how many feeds are kept with neither a run nor a reader.
	maxIdle = 128
)

// feed is a conversation's latest events in this process, numbered from 1. Readers take
// them at their own pace, so that a run never waits for one.
type feed struct {
	conversation string
	// epoch starts each event's ID, to tell it from those of another process or feed.
	epoch string
	// users counts runs and readers, under the API's lock.
	users int

	mu sync.Mutex
	// frames are in their wire format. dropped counts those before them.
	frames        [][]byte
	dropped, size int
	// grown is closed at the next change. It is nil while nobody waits.
	grown chan struct{}
	// began and ended count the events up to the last run's start and its end. delivered is
	// the most that any reader has had.
	began, ended, delivered int
	// stop is nil unless a run is under way, and asked unless that waits for an answer.
	stop  context.CancelCauseFunc
	asked *question
	// closed says that the conversation has been deleted.
	closed bool
}

// use returns the conversation's feed, which stays until it is left. It needs the lock.
func (a *API) use(id string) *feed {
	f := a.feeds[id]
	if f == nil {
		f = &feed{conversation: id, epoch: rand.Text()[:12]}
		a.feeds[id] = f
	}
	f.users++
	a.idle = slices.DeleteFunc(a.idle, func(other *feed) bool { return other == f })
	return f
}

// leave needs the lock.
func (a *API) leave(f *feed) {
	if f.users--; f.users > 0 {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed || f.last() == 0 {
		delete(a.feeds, f.conversation)
	} else if a.idle = append(a.idle, f); len(a.idle) > maxIdle {
		delete(a.feeds, a.idle[0].conversation)
		a.idle = slices.Delete(a.idle, 0, 1)
	}
}

func (a *API) find(id string) *feed {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.feeds[id]
}

func (f *feed) last() int { return f.dropped + len(f.frames) }

func (f *feed) id(n int) string { return f.epoch + "-" + strconv.Itoa(n) }

func frame(name string, data []byte) []byte {
	return fmt.Appendf(nil, "event: %s\ndata: %s\n", name, data)
}

func (f *feed) publish(name string, data any) {
	encoded := encode(data)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.add(name, encoded)
}

// add needs the lock.
func (f *feed) add(name string, data []byte) {
	if len(data) > maxEvent {
		name, data = session.EventGap, []byte("{}\n")
	}
	whole := append([]byte("id: "+f.id(f.last()+1)+"\n"), frame(name, data)...)
	// The newest is not counted, so that a large event does not push out those just before it.
	for f.size > maxBuffer {
		f.size -= len(f.frames[0])
		f.frames[0], f.frames, f.dropped = nil, f.frames[1:], f.dropped+1
	}
	f.frames, f.size = append(f.frames, whole), f.size+len(whole)
	f.wake()
}

func (f *feed) wake() {
	if f.grown != nil {
		close(f.grown)
		f.grown = nil
	}
}

// close ends the run, and then the readers.
func (f *feed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed = true; f.stop != nil {
		f.stop(session.ErrLost)
	}
	f.wake()
}

// position returns how many events a reader has had, going by its last one's ID. With none,
// it gets the last run from its start, unless that has been read to its end: then the
// reader is taken to be waiting for the next.
func (f *feed) position(id string) (n int, known bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case id == "" && f.stop == nil && f.delivered >= f.ended:
		return f.last(), true
	case id == "" || id == "0":
		return f.began, true
	}
	number, ours := strings.CutPrefix(id, f.epoch+"-")
	n, err := strconv.Atoi(number)
	return n, ours && err == nil && n >= 0 && n <= f.last()
}

// after returns some of the events after the nth, and the position that they lead to. With
// none, it returns a channel to wait on, or nil if no more will come.
func (f *feed) after(n int) (frames [][]byte, next int, grown <-chan struct{}) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if n < f.dropped {
		frames = append(frames, frame(session.EventGap, encode(map[string]int{"missed": f.dropped - n})))
		// The run is waiting for it.
		if q := f.asked; q != nil && n < q.event && q.event <= f.dropped {
			frames = append(frames, frame(session.EventPermission, encode(q.Question)))
		}
		n = f.dropped
	}
	// A reader that stalls keeps only these alive.
	for size := 0; n < f.last() && size < 64<<10; n++ {
		frames = append(frames, f.frames[n-f.dropped])
		size += len(f.frames[n-f.dropped])
	}
	// Before the write, since its client may be back before that returns.
	if f.delivered = max(f.delivered, n); frames != nil || f.closed && f.stop == nil {
		return frames, n, nil
	}
	if f.grown == nil {
		f.grown = make(chan struct{})
	}
	return nil, n, f.grown
}
