// Package egress owns a guest's HTTP requests: which hosts and addresses they may
// reach, what they may carry, where a secret's value is put in, and what comes back.
package egress

import (
	"context"
	"io"
	"math"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
)

const (
	maxURL            = 16 << 10
	maxHeaderBytes    = 64 << 10
	maxHeaderFields   = 128
	maxRequestBody    = 16 << 20
	maxResponseHeader = 128 << 10
	defaultMaxBody    = 16 << 20
	maxRedirects      = 10
)

// Client makes requests under one set of grants. An address is checked when it is
// dialled, so a connection is never shared with another Client. It is safe for
// concurrent use.
type Client struct {
	granted Rules
	options Options

	once   sync.Once
	routes atomic.Pointer[routes]
	closed atomic.Bool
}

// New returns a client. It does no work until the first request.
func New(granted Rules, o Options) *Client {
	if o.Resolve == nil {
		o.Resolve = func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
	}
	if o.Dial == nil {
		o.Dial = (&net.Dialer{Timeout: dialTimeout}).DialContext
	}
	return &Client{granted: granted, options: o}
}

// Close closes idle connections. Requests in flight and later ones still work, and
// close theirs when they end.
func (c *Client) Close() {
	c.closed.Store(true)
	if r := c.routes.Load(); r != nil {
		r.direct.CloseIdleConnections()
		r.proxied.CloseIdleConnections()
	}
}

// Request is a guest's request, with what belongs to its module.
type Request struct {
	abi.HTTPRequest
	Body []byte
	// Declared has the hosts in the module's manifest.
	Declared Rules
	// MaxBody bounds the response's body after decompression. The default is 16 MiB.
	MaxBody int64
	Secrets *secret.Set
}

// Do makes a request and returns the response with its whole body. Neither they
// nor an error hold the value of a secret. It does not change req.
func (c *Client) Do(ctx context.Context, req *Request) (abi.HTTPResponse, []byte, error) {
	timed, cancel := req.within(ctx)
	defer cancel()
	var body []byte
	head, r, err := c.follow(timed, req)
	if err == nil {
		// It is all of the body or none, since a cut could fall within a secret.
		body, err = io.ReadAll(r)
		r.close()
	}
	if c.closed.Load() {
		c.Close()
	}
	// This is outside the request's own timeout, which a guest could set to run out here.
	req.Secrets.LoadAll(ctx)
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	if err != nil {
		return abi.HTTPResponse{}, nil, redactError(err, req.Secrets)
	}
	if req.Method != http.MethodHead && http.Header(head.Header).Get("Content-Length") != "" {
		http.Header(head.Header).Set("Content-Length", strconv.Itoa(len(body)))
	}
	head, body = redactResponse(head, body, req.Secrets)
	return head, body, nil
}

// within applies the request's own timeout.
func (r *Request) within(ctx context.Context) (context.Context, context.CancelFunc) {
	if r.TimeoutMS <= 0 {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, time.Duration(min(r.TimeoutMS, math.MaxInt32))*time.Millisecond)
}

// follow makes the request and those that it is redirected to. Nothing is redacted yet.
func (c *Client) follow(ctx context.Context, req *Request) (abi.HTTPResponse, *bodyReader, error) {
	h, err := firstHop(req)
	if err != nil {
		return abi.HTTPResponse{}, nil, err
	}
	for {
		resp, err := c.send(ctx, req, h)
		if err != nil {
			return abi.HTTPResponse{}, nil, err
		}
		if req.NoRedirect || !isRedirect(resp) {
			head, err := headOf(resp, req, h)
			if err != nil {
				_ = resp.Body.Close()
				return head, nil, err
			}
			return head, newBodyReader(resp, req.MaxBody), nil
		}
		drain(resp)
		_ = resp.Body.Close()
		if h, err = h.redirect(ctx, resp, req.Secrets); err != nil {
			return abi.HTTPResponse{}, nil, err
		}
	}
}

func (c *Client) send(ctx context.Context, req *Request, h *hop) (*http.Response, error) {
	if !req.Declared.match(h.host, h.port) {
		return nil, h.deny(Denial{Reason: Undeclared})
	}
	if !c.granted.match(h.host, h.port) {
		return nil, h.deny(Denial{Reason: NotGranted})
	}
	out, err := h.request(ctx, req.Secrets)
	if err != nil {
		return nil, err
	}
	if err := c.putSecrets(out, h, req.Secrets); err != nil {
		return nil, err
	}
	return c.roundTrip(out, h.target)
}
