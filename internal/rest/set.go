package rest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// settleTimeout is how long a slow document can keep a first list waiting.
	settleTimeout = 5 * time.Second
	maxBackoff    = time.Minute
)

// A Set keeps a runtime's REST sources as they were last applied.
type Set struct {
	ctx          context.Context
	rt           *runtime.Runtime
	firstBackoff time.Duration

	mu       sync.Mutex
	members  map[string]*member
	attached map[string]bool
}

type member struct {
	source Source
	// stamp tells one state of the document's file from another.
	stamp string
	stop  context.CancelFunc
	// tried is closed after the first attempt to load.
	tried chan struct{}
}

// NewSet starts nothing that outlasts ctx.
func NewSet(ctx context.Context, rt *runtime.Runtime) *Set {
	return &Set{ctx: ctx, rt: rt, firstBackoff: time.Second, members: map[string]*member{}, attached: map[string]bool{}}
}

// Apply makes sources the whole set, and keeps them: the caller must not change them.
// One that is gone or disabled is removed at once. One that is new, or has changed, or
// whose file has, is loaded in the background, and what fails is in [runtime.Runtime.Problems].
func (set *Set) Apply(sources []Source) {
	set.mu.Lock()
	defer set.mu.Unlock()
	old := set.members
	set.members = map[string]*member{}
	for _, s := range sources {
		if s.Disabled || set.members[s.Name] != nil {
			continue
		}
		m, stamp := old[s.Name], ""
		if info, err := os.Stat(s.file()); err == nil {
			stamp = fmt.Sprint(info.ModTime().UnixNano(), info.Size())
		}
		if m == nil || m.stamp != stamp || !reflect.DeepEqual(m.source, s) {
			ctx, stop := context.WithCancel(set.ctx)
			m = &member{source: s, stamp: stamp, stop: stop, tried: make(chan struct{})}
			// A guest that could edit the document could choose where credentials go.
			if file := s.file(); file != "" {
				set.rt.Protect(key(s.Name), []string{file})
			}
			go set.run(ctx, m)
		}
		set.members[s.Name] = m
	}
	for name, m := range old {
		now := set.members[name]
		if now != m {
			m.stop()
		}
		if m.source.file() != "" && (now == nil || now.source.file() == "") {
			set.rt.Protect(key(name), nil)
		}
		if now == nil {
			set.detach(name)
			set.rt.Report(key(name), nil)
		}
	}
}

// key keeps our reports apart from those of another kind of source with that name.
func key(name string) string { return "rest:" + name }

func (s *Source) file() string {
	if isURL(s.document()) {
		return ""
	}
	return s.document()
}

// Settle returns when each source has been tried. It waits only a few seconds for
// one whose document is at a URL.
func (set *Set) Settle(ctx context.Context) {
	soon, cancel := context.WithTimeout(ctx, settleTimeout)
	defer cancel()
	set.mu.Lock()
	members := set.members // Apply replaces the map, and never changes it afterwards.
	set.mu.Unlock()
	for _, m := range members {
		limit := ctx
		if isURL(m.source.document()) {
			limit = soon
		}
		select {
		case <-m.tried:
		case <-limit.Done():
			set.whileLoading(m)
		}
	}
}

func (set *Set) whileLoading(m *member) {
	set.mu.Lock()
	defer set.mu.Unlock()
	select {
	case <-m.tried:
	default:
		if name := m.source.Name; set.members[name] == m {
			set.rt.Report(key(name), []runtime.Problem{{Source: name, Message: "its document has not arrived yet"}})
		}
	}
}

func (set *Set) run(ctx context.Context, m *member) {
	transport := newTransport()
	context.AfterFunc(ctx, transport.CloseIdleConnections)
	tried := sync.OnceFunc(func() { close(m.tried) })
	for pause := set.firstBackoff; ; pause = min(2*pause, maxBackoff) {
		o, err := m.source.load(ctx, transport)
		set.mu.Lock()
		if ctx.Err() == nil {
			set.publish(&m.source, o, err)
		}
		tried()
		set.mu.Unlock()
		if !errors.Is(err, errUnread) {
			return
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}

// publish needs the lock. After a failure the earlier tools go too, since they may
// have a host, credentials or operations that the operator has just taken away.
func (set *Set) publish(s *Source, o *offer, err error) {
	var messages []string
	if err == nil {
		messages, err = o.problems, set.attach(s, o, nil)
	}
	if err != nil {
		if !errors.Is(err, errUnread) || set.attach(s, new(offer), err) != nil {
			set.detach(s.Name)
		}
		messages = []string{err.Error()}
	}
	var problems []runtime.Problem
	for _, message := range messages {
		problems = append(problems, runtime.Problem{Source: s.Name, Path: s.file(), Message: message})
	}
	set.rt.Report(key(s.Name), problems)
}

// attach takes an empty offer with unread, so that calls fail as unavailable and not as unknown.
func (set *Set) attach(s *Source, o *offer, unread error) error {
	manifest, byName := abi.Manifest{Name: s.Name}, map[string]*endpoint{}
	for _, e := range o.endpoints {
		manifest.Tools = append(manifest.Tools, e.tool)
		byName[e.tool.Name] = e
	}
	remote := hosting.Remote[runtime.Request, runtime.Error]{Manifest: manifest, Timeout: s.Timeout, NoMount: s.NoMount}
	if unread != nil {
		remote.Await = func(context.Context) *runtime.Error {
			return &runtime.Error{Code: runtime.ErrUnavailable, Message: s.Name + " is unavailable, since its document cannot be read. Try again later."}
		}
	}
	remote.Handle = func(ctx context.Context, op string, body []byte, _ *runtime.Request) (abi.Status, []byte, error) {
		name, isTool := strings.CutPrefix(op, abi.OpTool)
		if e := byName[name]; isTool && e != nil {
			return s.call(ctx, e, body)
		}
		return 0, nil, failure(runtime.ErrNotFound, "%s has only tools.", s.Name)
	}
	err := hosting.AttachRemote(set.rt, s.Name, remote)
	if err == nil {
		set.attached[s.Name] = true
	}
	return err
}

func (set *Set) detach(name string) {
	if set.attached[name] {
		set.rt.Remove(name)
		delete(set.attached, name)
	}
}
