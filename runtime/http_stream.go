package runtime

import (
	"context"
	"io"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/egress"
)

// maxStreams bounds the responses that one call has open.
const maxStreams = 8

// httpStream has a context of its own, since that of a guest's request ends with its answer.
type httpStream struct {
	*egress.Stream
	cancel context.CancelFunc
}

func (c *guestCall) openStream(ctx context.Context, head, body []byte) (any, error) {
	if len(c.streams) >= maxStreams {
		return nil, errorf(ErrRateLimited, "%s has %d responses open, which is the limit. It must close one first.", c.source.name, maxStreams)
	}
	request, err := c.httpRequest(head, body)
	if err != nil {
		return nil, err
	}
	life, cancel := context.WithCancel(c.ctx)
	defer context.AfterFunc(ctx, cancel)()
	response, stream, err := c.rights.client.Open(life, request)
	if err = c.sent(request, err); err != nil {
		cancel()
		return nil, err
	}
	if c.streams == nil {
		c.streams = map[int]httpStream{}
	}
	c.streams[c.requests] = httpStream{stream, cancel}
	return abi.HTTPStream{HTTPResponse: response, Stream: c.requests}, nil
}

// readStream does not count toward Limits.Requests: Limits.Response bounds it.
func (c *guestCall) readStream(ctx context.Context, head []byte) (more bool, _ []byte, _ error) {
	id, err := decodeHead[int](head)
	if err != nil {
		return false, nil, err
	}
	s, open := c.streams[id]
	if !open {
		return false, nil, errorf(ErrNotFound, "There is no open response %d.", id)
	}
	defer context.AfterFunc(ctx, s.cancel)()
	piece, err := s.Next()
	if err == nil {
		return true, piece, nil
	}
	if c.closeStream(id); err == io.EOF {
		return false, nil, nil
	}
	return false, nil, c.httpError(err)
}

func (c *guestCall) closeStream(id int) {
	if s, open := c.streams[id]; open {
		s.Close()
		s.cancel()
		delete(c.streams, id)
	}
}

func (c *guestCall) closeStreams() {
	for id := range c.streams {
		c.closeStream(id)
	}
}
