package chat

import (
	"io"
	"strings"
	"sync"
)

// Logs stands in for stderr. While a chat has the screen, what is written goes into its
// transcript, and a line for which there is no room is dropped: a tool must not wait on its log.
type Logs struct {
	// Otherwise gets what is written before and after.
	Otherwise io.Writer

	mu    sync.Mutex
	inbox chan<- any
}

type logged string

func (l *Logs) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.inbox == nil {
		return l.Otherwise.Write(p)
	}
	select {
	case l.inbox <- logged(strings.TrimSpace(string(p[:min(len(p), maxBlock)]))):
	default:
	}
	return len(p), nil
}

func (l *Logs) divert(inbox chan<- any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.inbox = inbox
}
