package guesttest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
)

func (h *Host) fetch(head json.RawMessage, body []byte) (abi.HTTPResponse, []byte, error) {
	var r abi.HTTPRequest
	if err := json.Unmarshal(head, &r); err != nil {
		return abi.HTTPResponse{}, nil, err
	}
	req, err := http.NewRequest(r.Method, r.URL, bytes.NewReader(body))
	if err != nil {
		return abi.HTTPResponse{}, nil, err
	}
	if r.Header != nil {
		req.Header = r.Header
	}
	client := http.Client{Transport: transport{h}}
	if r.NoRedirect {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	resp, err := client.Do(req)
	if err != nil {
		return abi.HTTPResponse{}, nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	body, err = io.ReadAll(resp.Body)
	for _, name := range h.granted().Secrets {
		body = bytes.ReplaceAll(body, []byte(h.Secrets[name]), []byte(abi.Placeholder(name)))
	}
	return abi.HTTPResponse{Status: resp.StatusCode, URL: resp.Request.URL.String(), Header: resp.Header}, body, err
}

// readStream gives a few bytes at a time, to catch a guest that takes a piece for a line.
func (h *Host) readStream(op string, head json.RawMessage) (any, []byte, error) {
	var id int
	if json.Unmarshal(head, &id) != nil || id < 1 || id > len(h.streams) {
		return nil, nil, &guest.Error{Code: "not_found", Message: "there is no open response " + string(head)}
	}
	rest := h.streams[id-1]
	if op == abi.RequestHTTPClose {
		h.streams[id-1] = nil
		return nil, nil, nil
	}
	n := min(len(rest), 16)
	h.streams[id-1] = rest[n:]
	return n > 0, rest[:n], nil
}

type transport struct{ *Host }

func (t transport) RoundTrip(req *http.Request) (*http.Response, error) {
	granted := t.granted()
	if !declares(granted.Net, req.URL.Hostname()) && !declares(granted.Net, req.URL.Host) {
		return nil, denied(req.URL.Host, "HTTP")
	}
	sent := req.Clone(req.Context())
	for _, name := range granted.Secrets {
		placeholder, value := abi.Placeholder(name), t.Secrets[name]
		sent.URL.RawQuery = strings.ReplaceAll(sent.URL.RawQuery, placeholder, url.QueryEscape(value))
		for _, values := range sent.Header {
			for i := range values {
				values[i] = strings.ReplaceAll(values[i], placeholder, value)
			}
		}
		if user, password, ok := sent.BasicAuth(); ok {
			sent.SetBasicAuth(strings.ReplaceAll(user, placeholder, value), strings.ReplaceAll(password, placeholder, value))
		}
	}
	if sent.Body == nil {
		sent.Body = http.NoBody
	}
	recorder := httptest.NewRecorder()
	t.HTTP.ServeHTTP(recorder, sent)
	resp := recorder.Result()
	resp.Request = req
	return resp, nil
}
