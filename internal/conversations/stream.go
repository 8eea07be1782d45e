package conversations

import (
	"cmp"
	"net/http"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/session"
)

const (
	maxStreams, maxCallerStreams = 256, 16
	pingEvery                    = 15 * time.Second
)

func stream(r *request) (any, error) {
	r.mu.Lock()
	if err := r.streams.take(r.caller.ID, maxCallerStreams, maxStreams, "open streams", "Close one."); err != nil {
		r.mu.Unlock()
		return nil, err
	}
	f := r.use(r.id)
	r.mu.Unlock()
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.streams.give(r.caller.ID)
		r.leave(f)
	}()
	// A browser that connects again sends the header, and the first address.
	at, known := f.position(cmp.Or(r.http.Header.Get("Last-Event-ID"), r.query("after")))
	if !known {
		return nil, gone("This server does not have the events after that ID: it has restarted, is another replica, or has let them go. " +
			"The conversation's messages have all that was saved.")
	}

	r.w.Header().Set("Content-Type", "text/event-stream")
	r.w.Header().Set("X-Accel-Buffering", "no")
	ping := frame(session.EventPing, []byte("{}\n"))
	ticker := time.NewTicker(pingEvery)
	defer ticker.Stop()
	// The first ping tells the reader that it misses nothing from now on.
	for ok, ending := r.push(ping) && r.http.Method != http.MethodHead, false; ok && r.ctx.Err() == nil; {
		frames, next, grown := f.after(at)
		if at = next; frames != nil {
			ok = r.push(frames...)
			continue
		} else if grown == nil || ending {
			break
		}
		select {
		case <-grown:
		case <-ticker.C:
			ok = r.push(ping)
		case <-r.ended:
			ending = true
		case <-r.ctx.Done():
		}
	}
	return nil, nil
}

func (r *request) push(frames ...[]byte) bool {
	for _, f := range frames {
		if _, err := r.w.Write(f); err != nil {
			return false
		}
	}
	return http.NewResponseController(r.w).Flush() == nil
}
