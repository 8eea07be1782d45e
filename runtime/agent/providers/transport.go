package providers

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
)

const (
	// maxSilence allows for a model that thinks without a word.
	maxSilence = 10 * time.Minute
	// A stream spends hundreds of bytes on each token.
	maxStream, maxFailure = 256 << 20, 1 << 20
)

var (
	errSilent  error = &model.Error{Code: model.ErrReply, Message: "nothing came for 10 minutes"}
	errTooLong error = &model.Error{Code: model.ErrReply, Message: "the response is over its limit of 256 MiB"}
)

// transport carries every request to one service. It adds the headers, bounds the
// response and logs the exchange.
type transport struct {
	name    string
	base    http.RoundTripper
	headers map[string]string
	log     io.Writer
	secrets secrets
}

func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(req.Context())
	req = req.Clone(ctx)
	for name, text := range t.headers {
		if req.Header.Set(name, text); http.CanonicalHeaderKey(name) == "Host" {
			req.Host = text
		}
	}
	b := &body{ctx: ctx, left: maxStream, silence: time.AfterFunc(maxSilence, func() { cancel(errSilent) })}
	if t.log != nil {
		b.exchange = newExchange(t.name, req)
	}
	b.end = sync.OnceFunc(func() {
		b.silence.Stop()
		cancel(nil)
		b.exchange.write(t.log, &t.secrets)
	})
	t.secrets.addFrom(req)
	resp, err := cmp.Or(t.base, http.DefaultTransport).RoundTrip(req)
	if err != nil {
		err = b.cause(err)
		b.exchange.failed(err)
		b.end()
		return nil, err
	}
	t.secrets.addFrom(cmp.Or(resp.Request, req)) // with what base has added
	if b.exchange.answered(resp); resp.StatusCode >= http.StatusMultipleChoices {
		b.left, b.failure = maxFailure, true
	}
	b.ReadCloser, resp.Body = resp.Body, b
	return resp, nil
}

type body struct {
	io.ReadCloser
	ctx      context.Context
	left     int
	failure  bool
	silence  *time.Timer
	exchange *exchange
	end      func()
}

func (b *body) Read(p []byte) (int, error) {
	if b.left == 0 && b.failure { // its start says enough
		return 0, io.EOF
	} else if b.left == 0 {
		return 0, errTooLong
	}
	n, err := b.ReadCloser.Read(p[:min(len(p), b.left)])
	b.left -= n
	b.silence.Reset(maxSilence)
	if b.exchange.read(p[:n]); err != nil {
		err = b.cause(err)
		b.end()
	}
	return n, err
}

func (b *body) cause(err error) error {
	if errors.Is(context.Cause(b.ctx), errSilent) {
		return errSilent
	}
	return err
}

func (b *body) Close() error {
	defer b.end()
	return b.ReadCloser.Close()
}
