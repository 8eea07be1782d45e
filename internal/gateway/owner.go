package gateway

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/hosting"
)

const (
	// maxQuestions bounds those that wait for one call, and those that wait for an owner.
	maxQuestions = 16
	abandonedFor = 10 * time.Second
)

// A question is an older server's request in mid-call.
type question struct {
	*jsonrpc.Request
	// suspects are the calls that may have caused it.
	suspects []*exchange
}

// suspects returns the calls that a message may be about. It needs the lock.
func (s *session) suspects(on *exchange) (calls []*exchange) {
	for _, x := range s.pending {
		if x.questions != nil && (on == nil || on == x) {
			calls = append(calls, x)
		}
	}
	return calls
}

// owner returns a call to speak through, if all of them are one client's.
func owner(calls []*exchange) (chosen *exchange) {
	for _, x := range calls {
		first := calls[0]
		conn := hosting.OriginOf(&x.client).Conn
		if x != first && (conn == nil || conn != hosting.OriginOf(&first.client).Conn || x.client.ID != first.client.ID) {
			return nil
		}
		// The latest is the least likely to be waiting for an answer already.
		if !x.abandoned && (chosen == nil || x.id > chosen.id) {
			chosen = x
		}
	}
	return chosen
}

func (s *session) asked(req *jsonrpc.Request, on *exchange) {
	switch {
	case req.Method == "ping":
		s.answer(req, json.RawMessage("{}"))
	case req.Method == abi.MethodRoots && len(s.roots) > 0:
		s.answer(req, rootsResult(s.roots))
	case req.Method != abi.MethodRoots && req.Method != abi.MethodSampling && req.Method != abi.MethodElicitation:
		s.refuse(req, jsonrpc.CodeMethodNotFound, "The gateway has no such method.")
	default:
		s.mu.Lock()
		defer s.mu.Unlock()
		s.held = append(s.held, &question{req, s.suspects(on)})
		s.placeHeld()
	}
}

// placeHeld gives questions to their callers. One that several clients may have
// caused is held until the others' calls have ended, which the call that waits for
// the answer cannot. It needs the lock.
func (s *session) placeHeld() {
	waiting := len(s.held)
	s.held = slices.DeleteFunc(s.held, func(q *question) bool {
		q.suspects = slices.DeleteFunc(q.suspects, func(x *exchange) bool { return s.pending[x.id] != x })
		x := owner(q.suspects)
		switch {
		case x != nil && len(x.questions) < maxQuestions:
			x.questions <- q
		case len(q.suspects) == 0:
			s.refuse(q.Request, jsonrpc.CodeInvalidRequest, "No call is in flight, so there is no client to ask.")
		case x != nil, waiting >= min(len(q.suspects), maxQuestions), slices.ContainsFunc(q.suspects, func(x *exchange) bool { return x.abandoned }):
			s.refuse(q.Request, jsonrpc.CodeInvalidRequest, "The gateway cannot tell which client's call this question is for. Try the call again.")
		default:
			return false
		}
		return true
	})
}

// withdrawn drops a held question, since its call may now end without an answer.
func (s *session) withdrawn(params json.RawMessage) {
	var p struct{ RequestID any }
	_ = json.Unmarshal(params, &p)
	if id, err := jsonrpc.MakeID(p.RequestID); err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.held = slices.DeleteFunc(s.held, func(q *question) bool { return q.ID == id })
	}
}

func (s *session) answer(req *jsonrpc.Request, result json.RawMessage) {
	s.respond(&jsonrpc.Response{ID: req.ID, Result: result})
}

func (s *session) refuse(req *jsonrpc.Request, code int64, why string) {
	s.respond(&jsonrpc.Response{ID: req.ID, Error: &jsonrpc.Error{Code: code, Message: why}})
}

// respond does not wait, and drops the response if the server has stopped reading them.
func (s *session) respond(r *jsonrpc.Response) {
	if s.responding.Add(1) > maxInFlight {
		s.responding.Add(-1)
		return
	}
	go func() {
		defer s.responding.Add(-1)
		_ = s.post(r)
	}()
}

func rootsResult(roots []Root) json.RawMessage {
	result, _ := json.Marshal(object{"roots": roots})
	return result
}

func (s *session) progressed(params json.RawMessage) {
	var p struct {
		abi.Progress
		ProgressToken int64
	}
	if json.Unmarshal(params, &p) != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if x := s.pending[p.ProgressToken]; x != nil && x.client.Progress != nil {
		x.client.Progress(p.Progress)
	}
}

var levels = map[string]string{
	"debug": "debug", "warning": "warn", "error": "error", "critical": "critical", "alert": "critical", "emergency": "critical",
}

func (s *session) logged(params json.RawMessage, on *exchange) {
	var p struct {
		Level string
		Data  json.RawMessage
	}
	if json.Unmarshal(params, &p) != nil {
		return
	}
	record := abi.LogRecord{Level: "info"}
	if level, ok := levels[p.Level]; ok {
		record.Level = level
	}
	if json.Unmarshal(p.Data, &record.Message) != nil {
		record.Message = string(p.Data)
	}
	record.Message = fmt.Sprintf("%.*s", maxLogLine, record.Message)
	s.log.Debug("server log", "level", record.Level, "text", record.Message)
	s.mu.Lock()
	defer s.mu.Unlock()
	if x := owner(s.suspects(on)); x != nil && x.client.Log != nil {
		x.client.Log(s.name, record)
	}
}
