package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// recorder is a server that answers nothing.
type recorder chan jsonrpc.Message

func (r recorder) send(_ context.Context, msg jsonrpc.Message, x *exchange) error {
	if x == nil {
		r <- msg
	}
	return nil
}

func (recorder) close() {}

func quietSession(t *testing.T) (*link, *session, recorder) {
	l, sent := &link{set: new(Set), ctx: t.Context(), log: slog.New(slog.DiscardHandler)}, make(recorder, 100)
	s := l.newSession()
	s.wire = sent
	s.hello.version.Store(&legacyVersions[0])
	return l, s, sent
}

func TestQuestionsAndLogsReachOnlyTheirCaller(t *testing.T) {
	for _, c := range []struct {
		name  string
		conns [2]any
		// steps are q for a question, l for a log, e for the end of the second call and
		// c for its cancellation.
		steps, want string
	}{
		{"held while another client's call runs", [2]any{1, 2}, "lq", "0 0 logs 0 refused 0"},
		{"given once that has ended", [2]any{1, 2}, "qel", "1 0 logs 1 refused 0"},
		{"refused if both ask", [2]any{1, 2}, "qq", "0 0 logs 0 refused 2"},
		{"refused if it may be a canceled call's", [2]any{1, 2}, "cql", "0 0 logs 0 refused 1"},
		{"one client's calls", [2]any{1, 1}, "ql", "0 1 logs 1 refused 0"},
		{"clients that are not known", [2]any{}, "ql", "0 0 logs 0 refused 0"},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, s, sent := quietSession(t)
			var calls [2]*exchange
			logs, refused := 0, 0
			for i, conn := range c.conns {
				calls[i] = newExchange(&runtime.Client{Log: func(string, abi.LogRecord) { logs++ }})
				hosting.OriginOf(&calls[i].client).Conn = conn
				_ = s.start(t.Context(), calls[i], "tools/call", object{})
			}
			for i, step := range c.steps {
				switch id, _ := jsonrpc.MakeID(float64(i)); step {
				case 'q':
					s.receive(&jsonrpc.Request{ID: id, Method: abi.MethodElicitation}, nil)
				case 'l':
					s.receive(&jsonrpc.Request{Method: "notifications/message", Params: []byte(`{"data":"x"}`)}, nil)
				case 'e':
					s.finish(calls[1].id, nil, nil)
				case 'c':
					s.abandon(calls[1])
				}
			}
			for synctest.Wait(); len(sent) > 0; {
				if _, ok := (<-sent).(*jsonrpc.Response); ok {
					refused++
				}
			}
			if got := fmt.Sprint(len(calls[0].questions), len(calls[1].questions), " logs ", logs, " refused ", refused); got != c.want {
				t.Errorf("%s: got %s, want %s", c.name, got, c.want)
			}
		})
	}
}

func TestParkedCallsAreBoundedAndExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, s, sent := quietSession(t)
		park := func() string {
			return l.parked.add(&parkedCall{s: s, x: newExchange(nil), q: &question{Request: new(jsonrpc.Request)}}, parkFor)
		}
		first := park()
		for range maxParked - 1 {
			park()
		}
		if park() != "" {
			t.Error("there is no bound")
		}
		time.Sleep(parkFor + time.Second)
		if l.parked.take(first) != nil || len(sent) != maxParked {
			t.Errorf("a call is still parked, or the server was told of only %d", len(sent))
		}
	})
}

func TestAServerThatHangsIsUnavailable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, s, _ := quietSession(t)
		go l.checkHealth(s)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		c := &call{link: l, s: s, req: new(runtime.Request), params: object{}, tool: "t"}
		_, err := c.send(ctx, traits{})
		if s.ctx.Err() != nil {
			t.Error("a server was given up while it worked on a call")
		}
		if _, _, err = c.failed(ctx, err); err.(*runtime.Error).Code != runtime.ErrUnavailable {
			t.Errorf("got %v", err)
		}
		if <-s.ctx.Done(); context.Cause(s.ctx) != errHung {
			t.Errorf("the session ended with %v", context.Cause(s.ctx))
		}
	})
}
