package providers

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

type roundTrip func(*http.Request) (*http.Response, error)

func (f roundTrip) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }
func (f roundTrip) Do(r *http.Request) (*http.Response, error)        { return f(r) }

// inMemory serves without a socket, so that a test's clock can be a false one.
func inMemory(h http.HandlerFunc) roundTrip {
	return func(r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		h(w, r)
		resp := w.Result()
		resp.Request = r
		return resp, nil
	}
}

func TestRetries(t *testing.T) {
	const text = `data: {"choices":[{"delta":{"content":"a"}}]}` + "\n\n"
	for _, c := range []struct {
		status      int
		after, body string
		code        model.Code
		tries       int
		least       time.Duration
	}{
		{429, "30", `{"error":{"message":"wait"}}`, model.ErrRateLimited, 4, 90 * time.Second},
		{429, "121", "", model.ErrRateLimited, 1, 0},
		{429, "", `{"error":{"message":"pay","code":"insufficient_quota"}}`, model.ErrInvalid, 1, 0},
		{502, "", "<html>", model.ErrUnavailable, 4, 2600 * time.Millisecond},
		{400, "", `{"error":"maximum context length"}`, model.ErrContext, 1, 0},
		{307, "", "", model.ErrInvalid, 1, 0},
		{200, "", "", model.ErrCut, 4, 0},
		{200, "", `data: {"error":{"message":"busy","code":429}}` + "\n\n", model.ErrRateLimited, 4, 0},
		{200, "", text + `data: {"error":{"message":"oops"}}` + "\n\n", model.ErrUnavailable, 1, 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			tries, start := 0, time.Now()
			_, err := ask(t, agent.Service{BaseURL: "https://acme.example", Transport: inMemory(func(w http.ResponseWriter, _ *http.Request) {
				tries++
				w.Header().Set("Retry-After", c.after)
				w.Header().Set("Location", "/elsewhere")
				w.Header().Set("Content-Type", "text/event-stream")
				w.WriteHeader(c.status)
				_, _ = io.WriteString(w, c.body)
			})}, nil, hello())
			if !errors.Is(err, c.code) || tries != c.tries || time.Since(start) < c.least {
				t.Errorf("%v: %d tries in %v: %#v", c, tries, time.Since(start), err)
			}
		})
	}
}

func TestAWaitCanBeCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, _ := New(Options{Services: map[string]agent.Service{"acme": {BaseURL: "https://acme.example", Transport: inMemory(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "60")
			w.WriteHeader(http.StatusTooManyRequests)
		})}}}).Model(t.Context(), "acme/m")
		ctx, cancel := context.WithCancel(t.Context())
		start := time.Now()
		if err := m.Provider.Stream(ctx, hello(), func(model.Event) { cancel() }); !errors.Is(err, context.Canceled) || time.Since(start) > 0 {
			t.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestResponsesAreBounded(t *testing.T) {
	read := func(status int, from func(*http.Request, []byte) (int, error)) (int64, error) {
		wire := &transport{base: roundTrip(func(r *http.Request) (*http.Response, error) {
			return &http.Response{StatusCode: status, Body: io.NopCloser(readerFunc(func(p []byte) (int, error) { return from(r, p) }))}, nil
		})}
		resp, _ := wire.RoundTrip(httptest.NewRequest(http.MethodGet, "/", nil))
		defer func() { _ = resp.Body.Close() }()
		return io.CopyN(io.Discard, resp.Body, 2*maxStream)
	}
	endless := func(_ *http.Request, p []byte) (int, error) { return len(p), nil }
	if n, err := read(200, endless); n != maxStream || !errors.Is(err, model.ErrReply) {
		t.Errorf("a stream gives %d, %v", n, err)
	}
	if n, _ := read(500, endless); n != maxFailure {
		t.Errorf("a failure gives %d", n)
	}
	synctest.Test(t, func(t *testing.T) {
		pieces := 0
		n, err := read(200, func(r *http.Request, _ []byte) (int, error) {
			pieces++
			select {
			case <-time.After(time.Duration(pieces) * 3 * time.Minute):
				return 1, nil
			case <-r.Context().Done():
				return 0, r.Context().Err()
			}
		})
		if n != 3 || !errors.Is(err, errSilent) {
			t.Errorf("silence gives %d, %v", n, err)
		}
	})
}

func TestPayloadsAndErrorsHaveNoSecrets(t *testing.T) {
	const other = "an0ther-s3cret"
	server := modeltest.Serve(t, modeltest.OpenAIChat, modeltest.Turn{Text: "Hi"}, modeltest.Turn{Status: 401, Text: "Neither " + key + " nor " + other + " is right"})
	var log bytes.Buffer
	s := agent.Service{BaseURL: server.URL + "?sig=in-the-s3cret-query", Key: fixedKey, Headers: map[string]string{"X-Gateway-Token": other}}
	if _, err := ask(t, s, &log, hello()); err != nil || !strings.HasSuffix(server.Requests()[0].URL, "/chat/completions?sig=in-the-s3cret-query") {
		t.Fatal(err, server.Requests())
	}
	_, err := ask(t, s, &log, hello())
	wantCode(t, err, model.ErrAuth, "Neither [secret] nor [secret] is right. Check providers.acme.api_key.")
	var first exchange
	line, _, _ := bytes.Cut(log.Bytes(), []byte("\n"))
	if err := json.Unmarshal(line, &first); err != nil || !strings.Contains(first.Request, "Be brief.") || !strings.Contains(first.Response, `"Hi"`) ||
		strings.Count(log.String(), "\n") != 2 || strings.Contains(log.String(), "s3cret") {
		t.Errorf("the log is %s", &log)
	}
}

func TestATokenThatATransportAddsIsASecretToo(t *testing.T) {
	server := modeltest.Serve(t, modeltest.OpenAIChat, modeltest.Turn{Status: 403, Text: key + " has expired"})
	_, err := ask(t, agent.Service{BaseURL: server.URL, Transport: &entra{given: key}}, nil, hello())
	wantCode(t, err, model.ErrAuth, "[secret] has expired")
}

func TestEntra(t *testing.T) {
	server := modeltest.Serve(t, modeltest.OpenAIChat, modeltest.Turn{Text: "One"}, modeltest.Turn{Text: "Two"})
	grants := 0
	authority := inMemory(func(w http.ResponseWriter, r *http.Request) {
		const tenant = "https://login.microsoftonline.com/t"
		if r.Method == http.MethodPost && r.FormValue("client_secret") == "s" && strings.Contains(r.FormValue("scope"), "cognitiveservices") {
			grants++
			_, _ = fmt.Fprintf(w, `{"access_token":%q,"expires_in":3600,"token_type":"Bearer"}`, key)
			return
		}
		_, _ = fmt.Fprintf(w, `{"token_endpoint":"%s/token","authorization_endpoint":"%[1]s/authorize","issuer":"%[1]s/v2.0",`+
			`"tenant_discovery_endpoint":"%[1]s/v2.0/.well-known/openid-configuration"}`, tenant)
	})
	s := agent.Service{API: "azure", BaseURL: server.URL, Transport: newEntra("THE_KEY", false, authority)}
	_, err := ask(t, s, nil, hello())
	wantCode(t, err, model.ErrSetting, "Set THE_KEY")

	setenv(t, "AZURE_TENANT_ID=t AZURE_CLIENT_ID=c AZURE_CLIENT_SECRET=s")
	s.Transport = newEntra("THE_KEY", false, authority)
	for i := range 2 {
		if _, err := ask(t, s, nil, hello()); err != nil || server.Requests()[i].Header.Get("Authorization") != "Bearer "+key || grants != 1 {
			t.Fatalf("after %d grants: %v", grants, err)
		}
	}
}
