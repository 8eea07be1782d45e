package mcpserver

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/coder/websocket"
)

// A peer is a client that sends and receives bytes as a test tells it to.
type peer struct {
	send func(msg string)
	// begin sends part of a message, and never the rest.
	begin func()
	// vanish drops the connection without a word.
	vanish func()
	// messages has no buffer, so a peer reads only while a test receives.
	messages chan string
	// cut has the reason why the server closed the connection.
	cut chan string
	t   *testing.T
	ctx context.Context
}

var allTransports = []string{"stdio", "http", "sse", "ws"}

// connect returns a peer that has made the older handshake.
func (r *rig) connect(transport string) *peer {
	p := r.open(transport, "")
	p.send(strings.Replace(initialize, `"capabilities":{}`, `"capabilities":{"elicitation":{}}`, 1))
	p.expect(`"serverInfo"`)
	p.send(`{"jsonrpc":"2.0","method":"notifications/initialized"}`)
	return p
}

func (r *rig) open(transport, mount string) *peer {
	p := &peer{t: r.t, messages: make(chan string), cut: make(chan string, 8)}
	var cancel context.CancelFunc
	p.ctx, cancel = context.WithCancel(r.t.Context())
	p.vanish = cancel
	switch transport {
	case "stdio":
		p.overStdio(r)
	case "http":
		p.overHTTP(r, "/mcp"+mount)
	case "sse":
		p.overSSE(r, "/sse"+mount)
	case "ws":
		p.overWebSocket(r, "/ws"+mount)
	}
	return p
}

func (p *peer) expect(wants ...string) string {
	p.t.Helper()
	msg := await(p.t, fmt.Sprint("a message with ", wants), p.messages)
	wantIn(p.t, msg, wants...)
	return msg
}

func (p *peer) ping() {
	p.t.Helper()
	p.send(request(99, "ping"))
	p.expect(`"id":99,"result"`)
}

func (p *peer) got(msg string) {
	select {
	case p.messages <- msg:
	case <-p.ctx.Done():
	}
}

// scan passes on what follows prefix on each line.
func (p *peer) scan(r io.Reader, prefix string) {
	lines := bufio.NewReader(r)
	for p.ctx.Err() == nil {
		line, err := lines.ReadString('\n')
		if msg, ok := strings.CutPrefix(line, prefix); ok && msg != "" {
			p.got(strings.TrimSpace(msg))
		}
		if err != nil {
			return
		}
	}
}

func (p *peer) overStdio(r *rig) {
	serverIn, out := io.Pipe()
	in, serverOut := io.Pipe()
	go func() { p.cut <- fmt.Sprint(r.Serve(p.t.Context(), Stdio(serverIn, serverOut))) }()
	go p.scan(in, "")
	context.AfterFunc(p.ctx, func() { _, _ = in.Close(), out.Close() })
	p.send = func(msg string) { _, _ = io.WriteString(out, msg+"\n") }
	p.begin = func() { _, _ = io.WriteString(out, `{"jsonrpc"`) }
}

// post passes on the answer, and a refusal after its status. It returns once the
// server has taken a message that gets no answer.
func (p *peer) post(r *rig, path, msg string, header func(*http.Response), headers ...string) {
	taken := make(chan struct{})
	go func() {
		res, err := r.do(p.ctx, "POST", path, msg, headers...)
		if err == nil {
			header(res)
		}
		close(taken)
		if err != nil {
			return
		}
		defer func() { _ = res.Body.Close() }()
		if res.StatusCode < 300 {
			p.scan(res.Body, "data: ")
		} else {
			body, _ := io.ReadAll(res.Body)
			p.got(fmt.Sprint(res.StatusCode, " ", string(body)))
		}
	}()
	if !strings.Contains(msg, `"id"`) || !strings.Contains(msg, `"method"`) {
		<-taken
	}
}

func (p *peer) beginPost(r *rig, path string) {
	conn := r.dialTCP()
	_, _ = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 100\r\n\r\n{", path)
	go func() { p.cut <- drain(conn) }()
}

func drain(conn net.Conn) string {
	all, _ := io.ReadAll(conn)
	return string(all)
}

func (p *peer) overHTTP(r *rig, path string) {
	var mu sync.Mutex
	var session string
	keep := func(res *http.Response) {
		mu.Lock()
		defer mu.Unlock()
		session = cmp.Or(session, res.Header.Get("Mcp-Session-Id"))
	}
	p.send = func(msg string) {
		mu.Lock()
		id := session
		mu.Unlock()
		p.post(r, path, msg, keep, "Mcp-Session-Id", id)
	}
	p.begin = func() { p.beginPost(r, path) }
}

func (p *peer) overSSE(r *rig, path string) {
	res, err := r.do(p.ctx, "GET", path, "") //nolint:bodyclose // The goroutine closes it.
	if err != nil {
		p.t.Fatal(err)
	}
	go func() {
		defer func() { _ = res.Body.Close() }()
		p.scan(res.Body, "data: ")
		p.cut <- "the stream ended"
	}()
	target := p.expect(path + "?session=")
	p.send = func(msg string) { p.post(r, target, msg, func(*http.Response) {}) }
	p.begin = func() { p.beginPost(r, target) }
}

func (p *peer) overWebSocket(r *rig, path string) {
	socket := r.dialWebSocket(path)
	go func() {
		for {
			_, msg, err := socket.Read(p.ctx)
			if err != nil {
				_ = socket.CloseNow() // a context that ends between two reads leaves it open
				p.cut <- err.Error()
				return
			}
			p.got(string(msg))
		}
	}()
	p.send = func(msg string) { _ = socket.Write(p.ctx, websocket.MessageText, []byte(msg)) }
	p.begin = func() {
		// More than the library would keep in its buffer.
		if w, err := socket.Writer(p.ctx, websocket.MessageText); err == nil {
			_, _ = w.Write(make([]byte, 64<<10))
		}
	}
}
