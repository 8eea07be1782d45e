package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/internal/credential"
)

const sessionHeader = "Mcp-Session-Id"

// streamable is the wire of Streamable HTTP. Each request has an SDK connection of
// its own, so that what comes on its stream is known to be about it, and so that its
// failure is no other request's.
type streamable struct {
	s         *session
	url       string
	base      http.RoundTripper
	sessionID atomic.Pointer[string]
}

// A trip is the HTTP traffic of one message.
type trip struct {
	*streamable
	header http.Header
	// listen makes a GET of the request, for an older server's stream of notifications.
	listen bool

	mu       sync.Mutex
	status   int
	err      error
	tooLarge atomic.Bool
}

func (t *trip) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	if t.listen {
		req.Method, req.Body, req.GetBody, req.ContentLength = http.MethodGet, nil, nil, 0
	}
	if version := t.s.hello.version.Load(); version != nil {
		req.Header.Set("Mcp-Protocol-Version", *version)
	}
	id := t.sessionID.Load()
	if id != nil {
		req.Header.Set(sessionHeader, *id)
	}
	maps.Copy(req.Header, t.header)
	resp, err := t.base.RoundTrip(req)
	t.mu.Lock()
	defer t.mu.Unlock()
	// What fails while a stream is resumed says nothing of the request itself.
	first := t.status == 0 || t.status/100 == 3
	if err != nil {
		if first {
			t.err = err
		}
		return nil, err
	}
	if first {
		t.status = resp.StatusCode
	}
	if given := resp.Header.Get(sessionHeader); given != "" && id == nil && req.Header.Get("Mcp-Protocol-Version") == "" {
		t.sessionID.Store(&given)
	}
	resp.Header.Del(sessionHeader) // or the SDK would end the session with its connection
	capBody(resp, &t.tooLarge)
	return resp, nil
}

// capBody bounds a body that the SDK reads whole. It bounds the events of a stream itself.
func capBody(resp *http.Response, over *atomic.Bool) {
	if kind, _, _ := strings.Cut(resp.Header.Get("Content-Type"), ";"); resp.StatusCode/100 != 2 || kind != "text/event-stream" {
		resp.Body = &cappedBody{resp.Body, maxMessage, over}
	}
}

type cappedBody struct {
	io.ReadCloser
	left int
	over *atomic.Bool
}

func (b *cappedBody) Read(p []byte) (int, error) {
	if b.left < 0 {
		b.over.Store(true)
		return 0, errTooLarge
	}
	n, err := b.ReadCloser.Read(p)
	b.left -= n
	return n, err
}

// run sends msg, and receives what comes back until the answer does.
func (t *trip) run(ctx context.Context, msg jsonrpc.Message, x *exchange) error {
	transport := &mcp.StreamableClientTransport{Endpoint: t.url, HTTPClient: &http.Client{Transport: t}, MaxRetries: 1, MaxEventSize: maxMessage}
	conn, err := transport.Connect(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	if err := conn.Write(ctx, msg); err != nil || x == nil && !t.listen {
		return err
	}
	for {
		got, err := conn.Read(ctx)
		if err != nil {
			return err
		}
		r, last := got.(*jsonrpc.Response)
		if last && r.Error != nil && serverError(r.Error) == nil {
			return r.Error
		}
		if t.s.receive(got, x); last {
			return nil
		}
	}
}

// statusError is an HTTP status with no JSON-RPC error in its body.
type statusError int

func (e statusError) Error() string {
	text := fmt.Sprintf("it answered HTTP %d %s", int(e), http.StatusText(int(e)))
	if e == http.StatusUnauthorized || e == http.StatusForbidden {
		text += "; check its credentials"
	} else if e == http.StatusNotFound {
		text += "; check the path of its url, which often ends in /mcp"
	} else if e/100 == 3 {
		text += "; if you trust the address that it redirects to, give that as its url"
	}
	return text
}

// explain words a failure without the URL, which may hold a key, and reports whether
// the server is to be connected to again.
func (t *trip) explain(err error) (_ error, lost bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sent := serverError(err)
	switch status := t.status; {
	case t.tooLarge.Load():
		return &fault{error: errTooLarge}, false
	case errors.Is(t.err, credential.ErrUnauthorized):
		return &fault{t.err, true}, true
	case t.err != nil:
		dial, _ := errors.AsType[*net.OpError](t.err)
		return &fault{fmt.Errorf("it cannot be reached (%w)", t.err), dial != nil && dial.Op == "dial"}, true
	case status == http.StatusBadRequest && sent != nil && (sent.Code == jsonrpc.CodeInvalidParams || sent.Code == jsonrpc.CodeInternalError):
		return sent, false // it is about the request, which may have been carried out
	case t.sessionID.Load() != nil && (status == http.StatusNotFound || status == http.StatusBadRequest):
		return &fault{errors.New("it has forgotten our session"), true}, true
	case status == http.StatusUnauthorized, status > http.StatusNotImplemented:
		return &fault{error: statusError(status)}, true
	case status/100 != 2 && sent != nil && sent.Message != "rejected by transport":
		return sent, false
	case status/100 != 2:
		return &fault{error: statusError(status)}, false
	}
	poke(t.s.doubted)
	return &fault{error: errors.New("its answer broke off, was over 32 MiB, or was not MCP")}, false
}

func (w *streamable) send(ctx context.Context, msg jsonrpc.Message, x *exchange) error {
	t := &trip{streamable: w}
	if x == nil {
		err := t.run(ctx, msg, nil)
		if err != nil {
			err, _ = t.explain(err)
		}
		return err
	}
	// The request may be parked, and so outlast ctx.
	ctx, x.hangUp = context.WithCancel(context.Background())
	t.header = x.header
	go func() {
		<-x.done
		// A stream that is left to end by itself leaves its connection open for the next.
		time.AfterFunc(time.Second, x.hangUp)
	}()
	go func() {
		if err := t.run(ctx, msg, x); err != nil && ctx.Err() == nil {
			err, lost := t.explain(err)
			if lost {
				w.s.end(err)
			}
			w.s.finish(x.id, nil, err)
		}
	}()
	return nil
}

// listen keeps an older server's stream of notifications open, if it has one. The SDK
// reads a stream only as the answer to a request, so it is given one that is never sent.
func (w *streamable) listen() {
	id, _ := jsonrpc.MakeID("listen")
	for wait := relistenAfter; ; wait = min(2*wait, maxBackoff) {
		t := &trip{streamable: w, listen: true}
		_ = t.run(w.s.ctx, &jsonrpc.Request{ID: id, Method: "ping"}, nil)
		t.mu.Lock()
		status := t.status
		t.mu.Unlock()
		poke(w.s.doubted)
		if status/100 == 4 || !pause(w.s.ctx, wait) {
			return
		}
		w.s.notified(toolsChanged, nil) // one may have been missed
	}
}

func (w *streamable) close() {
	if w.sessionID.Load() == nil {
		return
	}
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), sendWait)
		defer cancel()
		if req, err := http.NewRequestWithContext(ctx, http.MethodDelete, w.url, nil); err == nil {
			if resp, err := (&trip{streamable: w}).RoundTrip(req); err == nil {
				_ = resp.Body.Close()
			}
		}
	}()
}
