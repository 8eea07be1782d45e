// Package guesthttp lets a guest use net/http. Importing it makes [Transport] the
// default transport, so http.Get and any library's client go through the host.
//
// It is apart from package guest because net/http adds megabytes to a module.
package guesthttp

import (
	"bytes"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
	"github.com/forge-wasm/forge-wasm/abi/guest/internal/bridge"
)

func init() { http.DefaultTransport = Transport{} }

// Transport sends requests through the host, which checks each against the
// module's rights. The guest waits for each response.
type Transport struct {
	// Stream returns a response as soon as its head has come, and its body must then be
	// closed. By default a body is read whole, except while a [guest.Provider] runs.
	Stream bool
}

// RoundTrip implements [http.RoundTripper].
func (t Transport) RoundTrip(req *http.Request) (*http.Response, error) {
	var body []byte
	if req.Body != nil {
		var err error
		body, err = io.ReadAll(req.Body)
		if _ = req.Body.Close(); err != nil {
			return nil, err
		}
	}
	head := abi.HTTPRequest{Method: req.Method, URL: req.URL.String(), Header: req.Header, NoRedirect: true}
	if deadline, ok := req.Context().Deadline(); ok {
		head.TimeoutMS = max(1, time.Until(deadline).Milliseconds()+1)
	}
	op := abi.RequestHTTP
	if t.Stream || bridge.Providing {
		op = abi.RequestHTTPOpen
	}
	var answer abi.HTTPStream
	body, err := guest.Request(req.Context(), op, head, body, &answer)
	if err != nil {
		return nil, err
	}
	resp := &http.Response{
		Status: strconv.Itoa(answer.Status) + " " + http.StatusText(answer.Status), StatusCode: answer.Status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Header: answer.Header, Request: req,
		Body: io.NopCloser(bytes.NewReader(body)), ContentLength: int64(len(body)),
	}
	if op == abi.RequestHTTPOpen {
		resp.Body, resp.ContentLength = &stream{ctx: req.Context(), id: answer.Stream}, -1
	}
	if resp.Header == nil {
		resp.Header = http.Header{}
	}
	if req.Method == http.MethodHead {
		if resp.ContentLength, err = strconv.ParseInt(resp.Header.Get("Content-Length"), 10, 64); err != nil {
			resp.ContentLength = -1
		}
	}
	return resp, nil
}
