package egress

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
)

const (
	pieceSize = 32 << 10
	// reloadAfter spares a secret that cannot be read from being tried for every piece.
	reloadAfter = 10 * time.Second
)

// Stream is the body of a response that is still coming.
type Stream struct {
	client  *Client
	ctx     context.Context
	cancel  context.CancelFunc
	body    *bodyReader
	secrets *secret.Set
	loaded  time.Time
	redact  *secret.Stream
	piece   []byte
	err     error
}

// Open is [Client.Do], but returns once the head has come. The stream lasts as long as
// ctx and the request's timeout, and must be closed.
func (c *Client) Open(ctx context.Context, req *Request) (abi.HTTPResponse, *Stream, error) {
	timed, cancel := req.within(ctx)
	s := &Stream{client: c, ctx: ctx, cancel: cancel, secrets: req.Secrets, redact: req.Secrets.Stream()}
	head, body, err := c.follow(timed, req)
	s.body = body
	if ended := s.load(); ended != nil {
		err = ended
	}
	if err != nil {
		s.Close()
		return abi.HTTPResponse{}, nil, redactError(err, req.Secrets)
	}
	if req.Method != http.MethodHead { // decoding and redaction change it
		delete(head.Header, "Content-Length")
	}
	head, _ = redactResponse(head, nil, req.Secrets)
	return head, s, nil
}

// load is outside the request's own timeout, as in [Client.Do].
func (s *Stream) load() error {
	if time.Since(s.loaded) > reloadAfter {
		s.secrets.LoadAll(s.ctx)
		s.loaded = time.Now()
	}
	return s.ctx.Err()
}

// Next waits for more of the body, which is good until the next call. After the last
// it returns [io.EOF]. Neither the pieces put together nor an error hold the value of a secret.
func (s *Stream) Next() ([]byte, error) {
	if s.piece == nil {
		s.piece = make([]byte, pieceSize)
	}
	for s.err == nil {
		n, err := s.body.Read(s.piece)
		if ended := s.load(); ended != nil {
			n, err = 0, ended
		}
		safe := s.redact.Add(s.piece[:n])
		if s.err = err; err == io.EOF {
			safe = append(safe, s.redact.End()...)
		} else if err != nil {
			s.err = redactError(err, s.secrets)
		}
		if len(safe) > 0 {
			return safe, nil
		}
	}
	return nil, s.err
}

// Close drops the rest of the body.
func (s *Stream) Close() {
	if s.body != nil {
		s.body.close()
	}
	s.cancel()
	if s.client.closed.Load() {
		s.client.Close()
	}
}
