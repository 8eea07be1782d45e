//go:build interop && linux

package soak

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/forge-wasm/forge-wasm/abi"
)

// A client is a session of the Go SDK, with connections of its own.
type client struct {
	soak    *soak
	era     string
	session *mcp.ClientSession
	// begun is signalled by a tool's progress.
	begun chan struct{}

	mu    sync.Mutex
	conns []net.Conn
}

func (s *soak) connect(ctx context.Context, era string) (_ *client, err error) {
	c := &client{soak: s, era: era, begun: make(chan struct{}, 1)}
	web := &http.Client{Transport: &http.Transport{DialContext: c.dial}}
	options := &mcp.ClientOptions{ProgressNotificationHandler: func(context.Context, *mcp.ProgressNotificationClientRequest) {
		select {
		case c.begun <- struct{}{}:
		default:
		}
	}}
	transport := &mcp.StreamableClientTransport{Endpoint: s.url + "/mcp", HTTPClient: web, MaxRetries: -1}
	c.session, err = mcp.NewClient(&mcp.Implementation{Name: "soak"}, options).Connect(ctx, transport, &mcp.ClientSessionOptions{ProtocolVersion: era})
	if err != nil {
		return nil, err
	}
	if got := c.session.InitializeResult().ProtocolVersion; got != era {
		return nil, fmt.Errorf("agreed on %s, want %s", got, era)
	}
	s.count("clients connected")
	return c, nil
}

func (c *client) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.conns = append(c.conns, conn)
	}
	return conn, err
}

// cut closes the connections with no word to the server.
func (c *client) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.conns {
		_ = conn.Close()
	}
	c.conns = nil
}

func (c *client) close() {
	if c != nil {
		_ = c.session.Close()
		c.cut()
	}
}

// An answer has the code of a failed call, or none.
type answer struct{ code, text string }

func (a answer) String() string { return fmt.Sprintf("%s %.300q", a.code, a.text) }

// call returns an error only if the server gave no answer with a code.
func (c *client) call(ctx context.Context, tool string, arguments any) (answer, error) {
	c.soak.count("calls in " + c.era)
	result, err := c.session.CallTool(ctx, &mcp.CallToolParams{Name: tool, Arguments: arguments})
	if refusal, ok := errors.AsType[*jsonrpc.Error](err); ok {
		var data map[string]string
		if json.Unmarshal(refusal.Data, &data) == nil && data[abi.ErrorKey] != "" {
			return answer{data[abi.ErrorKey], refusal.Message}, nil
		}
	}
	if err != nil {
		return answer{}, fmt.Errorf("%s got no answer in %s: %w", tool, c.era, err)
	}
	code, _ := result.Meta[abi.ErrorKey].(string)
	if len(result.Content) == 1 && result.IsError == (code != "") {
		if text, ok := result.Content[0].(*mcp.TextContent); ok {
			return answer{code, text.Text}, nil
		}
	}
	whole, _ := json.Marshal(result)
	return answer{}, fmt.Errorf("%s gave a malformed result: %.300s", tool, whole)
}

// begin calls a tool that never returns, on a client of its own, and returns once the
// tool runs. The client's end, by way of drop, fails if the call was over before.
func (s *soak) begin(ctx context.Context, era, tool string) (drop func() error, err error) {
	c, err := s.connect(ctx, era)
	if err != nil {
		return nil, err
	}
	ended := make(chan error, 1)
	go func() {
		params := &mcp.CallToolParams{Name: tool, Arguments: struct{}{}, Meta: mcp.Meta{"progressToken": "soak"}}
		result, err := c.session.CallTool(ctx, params)
		whole, _ := json.Marshal(result)
		ended <- errors.Join(fmt.Errorf("%s should have run until its client left, and gave %.300s", tool, whole), err)
	}()
	select {
	case err := <-ended:
		c.close()
		return nil, err
	case <-c.begun:
	}
	return func() error {
		// The session is deleted, since the server would rightly keep it for half an hour.
		defer c.close()
		select {
		case err := <-ended:
			return err
		default:
		}
		c.cut()
		<-ended //nolint:errcheck // it fails, having been cut
		s.count("left in mid-call: " + tool)
		return nil
	}, nil
}

// An outage counts the starts and ends of the times in which a source may be missing.
type outage struct{ changes atomic.Int64 }

func (o *outage) toggle() { o.changes.Add(1) }

// watch returns a function that reports whether any moment since was in an outage.
func (o *outage) watch() func() bool {
	before := o.changes.Load()
	return func() bool { return before%2 == 1 || o.changes.Load() != before }
}

// until repeats try while the server catches up with a change.
func until(ctx context.Context, what string, try func() (bool, error)) error {
	for {
		if done, err := try(); err != nil {
			return fmt.Errorf("waiting for %s: %w", what, err)
		} else if done {
			return nil
		}
		select {
		case <-time.After(50 * time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("gave up waiting for %s", what)
		}
	}
}
