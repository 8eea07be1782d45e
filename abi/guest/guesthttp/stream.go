package guesthttp

import (
	"context"
	"io"
	"net/http"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
)

// stream is a body that the host is still receiving.
type stream struct {
	ctx    context.Context
	id     int
	unread []byte
	err    error
}

func (s *stream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 && s.err == nil && len(p) > 0 {
		var more bool
		if s.unread, s.err = guest.Request(s.ctx, abi.RequestHTTPRead, s.id, nil, &more); s.err == nil && !more {
			s.err = io.EOF
		}
	}
	if len(s.unread) == 0 {
		return 0, s.err
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *stream) Close() (err error) {
	if s.err != io.EOF && s.err != http.ErrBodyReadAfterClose {
		_, err = guest.Request(context.WithoutCancel(s.ctx), abi.RequestHTTPClose, s.id, nil, nil)
	}
	s.unread, s.err = nil, http.ErrBodyReadAfterClose
	return err
}
