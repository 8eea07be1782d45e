package session

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/forge-wasm/forge-wasm/internal/credential"
)

const (
	// maxAnswer fits a page that has the largest entry.
	maxAnswer = 80 << 20
	// answerWait is ample for a server that has its catalog to load.
	answerWait = 2 * time.Minute
)

// Client uses a server's conversations. It is an [Archive].
type Client struct {
	// URL is what comes before /conversations.
	URL string
	// Transport adds the credentials.
	Transport http.RoundTripper
}

// open returns a response of success. A refusal is a [*Failure] with a status.
func (c *Client) open(ctx context.Context, method, path string, body any, header http.Header) (*http.Response, error) {
	var data []byte
	if body != nil {
		var err error
		if data, err = json.Marshal(body); err != nil {
			return nil, err
		}
		header.Set("Content-Type", "application/json")
	}
	req, err := http.NewRequestWithContext(ctx, method, c.URL+"/conversations"+path, bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	req.Header = header
	// Not through a client, which would follow a redirect with the prompt.
	resp, err := c.Transport.RoundTrip(req)
	switch {
	case errors.Is(err, credential.ErrUnauthorized):
		return nil, &Failure{Status: http.StatusUnauthorized, Code: "unauthorized", Message: c.URL +
			" needs a valid token. Put one in FORGE_WASM_TOKEN, or name its variable with --token-env. An admin can make one with 'forge-wasm token create'."}
	case err != nil && errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	case err != nil:
		return nil, failure(CodeUnavailable, "Cannot reach %s: %v. Check --server, and that it is running.", c.URL, err)
	case resp.StatusCode/100 == 2:
		return resp, nil
	}
	defer func() { _ = resp.Body.Close() }()
	f := &Failure{Status: resp.StatusCode}
	if json.NewDecoder(io.LimitReader(resp.Body, 64<<10)).Decode(f) != nil || f.Message == "" {
		f.Code, f.Message = CodeUnavailable, fmt.Sprintf("%s answered %.100s. %s", c.URL, resp.Status, checkURL)
	}
	return nil, f
}

const checkURL = "Check that --server is the address of 'forge-wasm serve --http'."

// do reads the answer into out, unless that is nil.
func (c *Client) do(ctx context.Context, method, path string, body, out any) error {
	ctx, cancel := context.WithTimeout(ctx, answerWait)
	defer cancel()
	resp, err := c.open(ctx, method, path, body, http.Header{})
	if err != nil {
		return err
	}
	defer func() { _ = resp.Body.Close() }()
	if out == nil {
		return nil
	}
	if err := json.NewDecoder(io.LimitReader(resp.Body, maxAnswer)).Decode(out); err != nil {
		return failure(CodeUnavailable, "The answer of %s cannot be read: %v. %s", c.URL, err, checkURL)
	}
	return nil
}

func pathOf(id string) string { return "/" + url.PathEscape(id) }

// List is that of [Archive].
func (c *Client) List(ctx context.Context, cursor string, limit int) (*List, error) {
	page := new(List)
	return page, c.do(ctx, http.MethodGet, fmt.Sprintf("?limit=%d&cursor=%s", limit, url.QueryEscape(cursor)), nil, page)
}

// Read is that of [Archive].
func (c *Client) Read(ctx context.Context, id string, from, limit int) (*Transcript, error) {
	page := new(Transcript)
	return page, c.do(ctx, http.MethodGet, fmt.Sprintf("%s/messages?from=%d&limit=%d", pathOf(id), from, limit), nil, page)
}

// Delete is that of [Archive].
func (c *Client) Delete(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodDelete, pathOf(id), nil, nil)
}
