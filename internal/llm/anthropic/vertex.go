package anthropic

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/anthropics/anthropic-sdk-go/v2/option"

	"github.com/forge-wasm/forge-wasm/internal/llm"
)

// toVertex moves a request's model into its path, and the API's version into its body.
// The SDK's own package for this would link google.golang.org/api, and it panics when
// credentials are missing.
func toVertex(conn llm.Conn) option.Middleware {
	return func(r *http.Request, next option.MiddlewareNext) (*http.Response, error) {
		var fields map[string]json.RawMessage
		if err := json.NewDecoder(r.Body).Decode(&fields); err != nil {
			return nil, err
		}
		var name string
		if err := json.Unmarshal(fields["model"], &name); err != nil {
			return nil, fmt.Errorf("the request names no model: %w", err)
		}
		delete(fields, "model")
		fields["anthropic_version"], _ = json.Marshal(r.Header.Get("Anthropic-Version"))
		r.Header.Del("Anthropic-Version")
		body, err := json.Marshal(fields)
		if err != nil {
			return nil, err
		}
		r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
		r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))

		path := func(direct, name string) string {
			return fmt.Sprintf("%sprojects/%s/locations/%s/publishers/anthropic/models/%s:streamRawPredict",
				strings.TrimSuffix(direct, "messages"), conn.Project, conn.Region, name)
		}
		r.URL.Path, r.URL.RawPath = path(r.URL.Path, name), path(r.URL.EscapedPath(), url.PathEscape(name))
		return next(r)
	}
}
