// Package vertex finds the address of Google's Vertex AI and the credentials for it, for
// the clients of the models that it serves.
package vertex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"cloud.google.com/go/auth"
	"cloud.google.com/go/auth/credentials"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
)

const lowerName = "abcdefghijklmnopqrstuvwxyz0123456789-"

// Resolve returns conn with a BaseURL, no Key, and an HTTP that adds the access token.
// Credentials are looked for at the first request.
func Resolve(conn llm.Conn) (llm.Conn, error) {
	switch {
	case conn.Project == "":
		return conn, setting("Vertex AI needs a project. Set GOOGLE_CLOUD_PROJECT to its ID.")
	case conn.Region == "":
		return conn, setting("Vertex AI needs a location. Set GOOGLE_CLOUD_LOCATION, such as to global or us-east5.")
	// These two become a path and a host name. Old projects' IDs begin with "domain:".
	case strings.Trim(conn.Project, lowerName+".:") != "":
		return conn, setting("%q is not the ID of a Google Cloud project. Correct GOOGLE_CLOUD_PROJECT.", conn.Project)
	case strings.Trim(conn.Region, lowerName) != "":
		return conn, setting("%q is not a location of Vertex AI. Set GOOGLE_CLOUD_LOCATION, such as to global or us-east5.", conn.Region)
	}
	s := &signer{next: conn.HTTP, token: conn.Key}
	conn.BaseURL, conn.Key, conn.HTTP = cmp.Or(conn.BaseURL, address(conn.Region)), "", llm.Through(s.do)
	return conn, nil
}

func address(region string) string {
	switch region {
	case "global":
		return "https://aiplatform.googleapis.com"
	case "us", "eu":
		return "https://aiplatform." + region + ".rep.googleapis.com"
	}
	return "https://" + region + "-aiplatform.googleapis.com"
}

func setting(format string, args ...any) error {
	return &model.Error{Code: model.ErrSetting, Message: fmt.Sprintf(format, args...)}
}

type signer struct {
	next  *http.Client
	token string

	mu    sync.Mutex
	found *auth.Credentials
}

func (s *signer) do(r *http.Request) (*http.Response, error) {
	token := s.token
	if token == "" {
		found, err := s.credentials()
		if err != nil {
			return nil, err
		}
		if token, err = accessToken(r.Context(), found); err != nil {
			return nil, err
		}
		// A user's own login is billed to the project that it names.
		if project, _ := found.QuotaProjectID(r.Context()); project != "" {
			r.Header.Set("X-Goog-User-Project", project)
		}
	}
	r.Header.Set("Authorization", "Bearer "+token)
	return s.next.Do(r)
}

// credentials remembers no failure, so that a login takes effect without a restart.
func (s *signer) credentials() (*auth.Credentials, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.found != nil {
		return s.found, nil
	}
	found, err := credentials.DetectDefault(&credentials.DetectOptions{
		Scopes: []string{"https://www.googleapis.com/auth/cloud-platform"},
		// Not Conn.HTTP, whose headers and payload log are for the model's service.
		Client: &http.Client{Timeout: 30 * time.Second},
		// Its own can be told by the environment to print tokens.
		Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, setting("Vertex AI needs credentials. Set GOOGLE_APPLICATION_CREDENTIALS to a service account's file, or run `gcloud auth application-default login`. (%.500v)", err)
	}
	s.found = found
	return found, nil
}

func accessToken(ctx context.Context, found *auth.Credentials) (string, error) {
	token, err := found.Token(ctx)
	if err == nil {
		return token.Value, nil
	}
	code := model.ErrAuth
	if refused, ok := errors.AsType[*auth.Error](err); ok && refused.Temporary() || unreachable(err) {
		code = model.ErrUnavailable
	}
	return "", &model.Error{Code: code, Message: fmt.Sprintf(
		"Google gave no access token. Check GOOGLE_APPLICATION_CREDENTIALS, or run `gcloud auth application-default login`. (%.500v)", err)}
}

func unreachable(err error) bool {
	_, ok := errors.AsType[*url.Error](err)
	return ok
}
