package egress

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/secret"
)

func headOf(resp *http.Response, req *Request, h *hop) (abi.HTTPResponse, error) {
	if resp.StatusCode == http.StatusSwitchingProtocols {
		return abi.HTTPResponse{}, errors.New("the server switched to another protocol")
	}
	// Some servers take a range from the query or from a header of their own.
	if isByteRange(resp) && h.holdsSecret(req.Secrets) {
		return abi.HTTPResponse{}, invalid("a range of bytes cannot be read from %s, which is a secret's host", h.entry())
	}
	header := maps.Clone(resp.Header)
	maps.DeleteFunc(header, func(key string, _ []string) bool { return isHopByHop(key) || key == "Content-Encoding" })
	return abi.HTTPResponse{Status: resp.StatusCode, URL: h.url.String(), Header: header}, nil
}

// isByteRange leaves out the APIs that answer 206 with a page of whole records.
func isByteRange(resp *http.Response) bool {
	unit := strings.ToLower(resp.Header.Get("Content-Range"))
	return resp.StatusCode == http.StatusPartialContent && (unit == "" || strings.HasPrefix(unit, "bytes"))
}

// bodyReader decodes a body, within its limit.
type bodyReader struct {
	resp        *http.Response
	wire        io.LimitedReader
	plain       io.Reader
	size, limit int64
}

func newBodyReader(resp *http.Response, limit int64) *bodyReader {
	limit = min(cmp.Or(max(limit, 0), defaultMaxBody), 1<<40)
	// A compressed stream can go on for ever and yield nothing.
	return &bodyReader{resp: resp, limit: limit, wire: io.LimitedReader{R: resp.Body, N: 2*limit + 4<<10}}
}

// Read must not be called after an error.
func (r *bodyReader) Read(p []byte) (n int, err error) {
	if r.plain == nil { // only now, because it waits for the first bytes
		r.plain, err = decoder(bufio.NewReader(&r.wire), r.resp.Header)
	}
	if err == nil {
		n, err = r.plain.Read(p)
	}
	if r.size += int64(n); r.size > r.limit || r.wire.N == 0 {
		return 0, fmt.Errorf("%w: its body is longer than %d bytes", ErrTooLarge, r.limit)
	}
	if err != nil && err != io.EOF {
		err = fmt.Errorf("reading the response: %w", err)
	}
	return n, err
}

func (r *bodyReader) close() { _ = r.resp.Body.Close() }

func decoder(r *bufio.Reader, header http.Header) (io.Reader, error) {
	// An answer to HEAD, or a 304, names an encoding and has no body.
	if _, err := r.Peek(1); errors.Is(err, io.EOF) {
		return r, nil
	} else if err != nil {
		return nil, err
	}
	encoding := strings.Join(header.Values("Content-Encoding"), ", ")
	switch strings.ToLower(encoding) {
	case "", "identity":
		return r, nil
	case "gzip", "x-gzip":
		return gzip.NewReader(r)
	case "deflate":
		return zlib.NewReader(r)
	}
	return nil, fmt.Errorf("its encoding, %q, is not supported", encoding)
}

func redactResponse(head abi.HTTPResponse, body []byte, secrets *secret.Set) (abi.HTTPResponse, []byte) {
	if len(secrets.Names()) == 0 {
		return head, body
	}
	header := http.Header{}
	for key, values := range head.Header {
		key = secrets.RedactString(key)
		for _, value := range values {
			header[key] = append(header[key], secrets.RedactString(value))
		}
	}
	redacted := secrets.Redact(body)
	if len(redacted) != len(body) && header.Get("Content-Length") != "" {
		header.Set("Content-Length", strconv.Itoa(len(redacted)))
	}
	return abi.HTTPResponse{Status: head.Status, URL: secrets.RedactString(head.URL), Header: header}, redacted
}
