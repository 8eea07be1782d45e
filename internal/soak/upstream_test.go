//go:build interop && linux

package soak

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

// childVariable makes the test's own executable an MCP server on stdio.
const childVariable = "SOAK_UPSTREAM"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		_ = newUpstream().Run(context.Background(), &mcp.StdioTransport{})
		return
	}
	m.Run()
}

type words struct {
	Text string `json:"text,omitempty"`
}

func newUpstream() *mcp.Server {
	server := mcp.NewServer(&mcp.Implementation{Name: "upstream"}, nil)
	add := func(name string, do func(context.Context, *mcp.CallToolRequest)) {
		mcp.AddTool(server, &mcp.Tool{Name: name}, func(ctx context.Context, req *mcp.CallToolRequest, in words) (*mcp.CallToolResult, any, error) {
			do(ctx, req)
			return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: strings.ToLower(in.Text)}}}, nil, nil
		})
	}
	add("lower", func(context.Context, *mcp.CallToolRequest) {})
	add("exit", func(context.Context, *mcp.CallToolRequest) { os.Exit(1) })
	add("hang", func(ctx context.Context, req *mcp.CallToolRequest) {
		_ = req.Session.NotifyProgress(ctx, &mcp.ProgressNotificationParams{ProgressToken: req.Params.GetProgressToken(), Progress: 1})
		<-ctx.Done()
	})
	return server
}

// remote is an upstream over HTTP. While it is down it keeps its port, so that no
// other program can take it, and hangs up on every request.
type remote struct {
	*httptest.Server
	handler atomic.Pointer[mcp.StreamableHTTPHandler]
	down    outage
}

func newRemote(t *testing.T) *remote {
	r := &remote{}
	r.restart()
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		handler := r.handler.Load()
		if handler == nil {
			panic(http.ErrAbortHandler)
		}
		handler.ServeHTTP(w, req)
	}))
	t.Cleanup(r.Close)
	return r
}

// restart forgets every session.
func (r *remote) restart() {
	server := newUpstream()
	r.handler.Store(mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, nil))
}

func (s *soak) upstream(n int) (string, *outage) {
	if n%2 == 0 {
		return "remote", &s.remote.down
	}
	return "child", &s.child
}

func (s *soak) callUpstream(ctx context.Context, c *client, n int) error {
	_, err := s.tryUpstream(ctx, c, n)
	return err
}

// tryUpstream checks one answer, and reports whether the upstream gave it.
func (s *soak) tryUpstream(ctx context.Context, c *client, n int) (up bool, err error) {
	source, down := s.upstream(n)
	sent, wasDown := rand.Text(), down.watch()
	got, err := c.call(ctx, source+"__lower", words{sent})
	switch {
	case err != nil:
		return false, err
	case got == answer{text: strings.ToLower(sent)}:
		s.count("right answers: upstream " + source)
		return true, nil
	case got.code == "unavailable" && wasDown():
		s.count("explained: unavailable while an upstream was down")
		return false, nil
	}
	return false, fmt.Errorf("wrong answer from %s to %s: %v", source, sent, got)
}

// flap takes an upstream down. The outage lasts until it has answered again.
func (s *soak) flap(ctx context.Context, c *client, n int) error {
	source, down := s.upstream(n)
	down.toggle()
	defer down.toggle()
	if source == "remote" {
		s.remote.handler.Store(nil)
		s.remote.CloseClientConnections()
		time.Sleep(500 * time.Millisecond) // for calls to meet it; no check needs them to
		s.remote.restart()
	} else if got, err := c.call(ctx, "child__exit", words{}); err != nil {
		return err
	} else if got.code != "unavailable" {
		return fmt.Errorf("an upstream that exits should be unavailable, and gave %v", got)
	}
	s.count("outages of upstream " + source)
	return until(ctx, source+" to be back", func() (bool, error) { return s.tryUpstream(ctx, c, n) })
}
