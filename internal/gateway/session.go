package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/forge-wasm/forge-wasm/internal/mcpheader"
	"github.com/forge-wasm/forge-wasm/runtime"
)

const (
	// maxMessage bounds what a server sends at once, on every transport.
	maxMessage = 32 << 20
	// maxInFlight bounds the requests that one server has yet to answer.
	maxInFlight = 1024
	// sendWait is for a message that has no answer.
	sendWait = 5 * time.Second
)

var (
	errTooLarge = errors.New("it sent a message of more than 32 MiB")
	errCrowded  = errors.New("it has too many calls in flight")
)

// A fault is a failure of the connection, as opposed to an error that the server sent.
type fault struct {
	error
	// unsent says that the server cannot have acted on the request.
	unsent bool
}

func (f *fault) Unwrap() error { return f.error }

// A wire carries messages to a server, and gives the server's to [session.receive].
type wire interface {
	// send does not wait for the answer to x, which is nil unless msg is our request.
	send(ctx context.Context, msg jsonrpc.Message, x *exchange) error
	close()
}

// A session is one connection to a server. It speaks over the SDK's transports with
// params and results as they are written, because the SDK's client would round
// numbers, and does not say which call a question belongs to.
type session struct {
	name  string
	self  implementation
	wire  wire
	log   *slog.Logger
	roots []Root
	// notified hears of changes. It must not block.
	notified func(method string, params json.RawMessage)
	// doubted asks for a health check.
	doubted chan struct{}
	hello   hello
	lastID  atomic.Int64
	// overdue is the ID of a call that timed out while the server was silent, or 0.
	overdue atomic.Int64
	// responding counts the responses that are being sent.
	responding atomic.Int64

	// ctx ends, with the cause, when the session is no longer to be used.
	ctx context.Context
	end context.CancelCauseFunc

	mu      sync.Mutex
	pending map[int64]*exchange
	held    []*question
	watch   subscriptions
}

// An exchange is a request that awaits its answer.
type exchange struct {
	id int64
	// header has what HTTP mirrors of the request.
	header http.Header
	// done is closed once result or err is set.
	done   chan struct{}
	result json.RawMessage
	err    error
	// hangUp, if set, ends the stream that the answer would come on.
	hangUp func()

	// questions is nil for a request of the gateway's own.
	questions chan *question
	// The session's lock guards the rest. client hears nothing between rounds.
	client    runtime.Client
	abandoned bool
}

func newExchange(client *runtime.Client) *exchange {
	x := &exchange{done: make(chan struct{})}
	if client != nil {
		x.client, x.questions = *client, make(chan *question, maxQuestions)
	}
	return x
}

// start sends a request, whose params may use x.id as a progress token.
func (s *session) start(ctx context.Context, x *exchange, method string, params any) error {
	if x.id == 0 {
		x.id = s.lastID.Add(1)
	}
	raw, err := appendJSON(make([]byte, 0, 512), params)
	if err != nil {
		return err
	}
	s.mu.Lock()
	switch {
	case s.ctx.Err() != nil:
		err = &fault{context.Cause(s.ctx), true}
	case len(s.pending) >= maxInFlight && x.questions != nil:
		err = errCrowded
	default:
		s.pending[x.id] = x
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}
	id, _ := jsonrpc.MakeID(float64(x.id))
	if err = s.wire.send(ctx, &jsonrpc.Request{ID: id, Method: method, Params: raw}, x); err != nil {
		s.finish(x.id, nil, err)
	}
	return err
}

func (s *session) finish(id int64, result json.RawMessage, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if x := s.pending[id]; x != nil {
		delete(s.pending, id)
		x.result, x.err = result, err
		close(x.done)
		s.placeHeld()
	}
}

// fail ends the session and every request on it.
func (s *session) fail(cause error) {
	s.end(cause)
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, x := range s.pending {
		delete(s.pending, id)
		x.err = &fault{error: context.Cause(s.ctx)}
		close(x.done)
	}
	s.held = nil
}

// abandon cancels a request. It is remembered for a while, so that what the server
// still says about it is not taken for another caller's.
func (s *session) abandon(x *exchange) {
	s.mu.Lock()
	live := s.pending[x.id] == x && !x.abandoned
	x.abandoned, x.client.Progress, x.client.Log = true, nil, nil
	s.placeHeld()
	s.mu.Unlock()
	if !live {
		return
	}
	go func() {
		// To a newer server on HTTP, hanging up is the cancellation.
		if x.hangUp == nil || !s.modern() {
			_ = s.notify("notifications/cancelled", object{"requestId": x.id})
		}
		if x.hangUp != nil {
			x.hangUp()
		}
	}()
	time.AfterFunc(abandonedFor, func() { s.finish(x.id, nil, context.Canceled) })
}

// request makes a request of the gateway's own.
func (s *session) request(ctx context.Context, method string, params object) (json.RawMessage, error) {
	if s.modern() && params["_meta"] == nil {
		params["_meta"] = s.meta(nil)
	}
	x := newExchange(nil)
	if id, ok := params["taskId"].(string); ok {
		x.header = http.Header{"Mcp-Name": {mcpheader.Text(id)}}
	}
	if err := s.start(ctx, x, method, params); err != nil {
		return nil, err
	}
	select {
	case <-x.done:
		return x.result, x.err
	case <-ctx.Done():
		if s.hello.version.Load() != nil { // a handshake cannot be canceled
			s.abandon(x)
		}
		return nil, context.Cause(ctx)
	}
}

func (s *session) notify(method string, params object) error {
	raw, _ := json.Marshal(params)
	return s.post(&jsonrpc.Request{Method: method, Params: raw})
}

func (s *session) post(msg jsonrpc.Message) error {
	ctx, cancel := context.WithTimeout(context.Background(), sendWait)
	defer cancel()
	return s.wire.send(ctx, msg, nil)
}

// receive takes a message from the server. on is the request on whose own stream it
// came, or nil.
func (s *session) receive(msg jsonrpc.Message, on *exchange) {
	switch msg := msg.(type) {
	case *jsonrpc.Response:
		if id, ok := msg.ID.Raw().(int64); ok {
			s.finish(id, msg.Result, msg.Error)
		}
	case *jsonrpc.Request:
		switch {
		case msg.IsCall():
			s.asked(msg, on)
		case msg.Method == "notifications/progress":
			s.progressed(msg.Params)
		case msg.Method == "notifications/message":
			s.logged(msg.Params, on)
		case msg.Method == "notifications/cancelled":
			s.withdrawn(msg.Params)
		case msg.Method == "notifications/subscriptions/acknowledged":
			poke(s.watch.acknowledged)
		default:
			s.notified(msg.Method, msg.Params)
		}
	}
}

// serverError returns the error that the server itself answered with, or nil.
func serverError(err error) *jsonrpc.Error {
	if _, broken := errors.AsType[*fault](err); broken {
		return nil
	}
	sent, _ := errors.AsType[*jsonrpc.Error](err)
	return sent
}

type object = map[string]any

func poke(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
