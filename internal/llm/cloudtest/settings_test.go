package cloudtest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/llm/vertex"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

func TestEnvironmentIsIgnored(t *testing.T) {
	stray := modeltest.Serve(t, modeltest.Anthropic)
	for _, name := range []string{"ANTHROPIC_BASE_URL", "GOOGLE_GEMINI_BASE_URL", "GOOGLE_VERTEX_BASE_URL", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_BEDROCK_RUNTIME"} {
		t.Setenv(name, stray.URL)
	}
	for _, name := range []string{
		"ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN", "GOOGLE_API_KEY", "GEMINI_API_KEY", "GOOGLE_CLOUD_PROJECT", "GOOGLE_CLOUD_LOCATION",
		"GOOGLE_GENAI_API_VERSION", "AWS_BEARER_TOKEN_BEDROCK", "AWS_REGION",
	} {
		t.Setenv(name, "stray")
	}
	t.Setenv("ANTHROPIC_CUSTOM_HEADERS", "X-Other: stray")
	t.Setenv("GOOGLE_GENAI_USE_VERTEXAI", "true")
	each(t, func(t *testing.T, s service) {
		keys := []string{"key", ""}
		if s.conn.Cloud == "vertex" {
			keys = keys[:1]
		}
		for _, key := range keys {
			server := modeltest.Serve(t, s.api, modeltest.Turn{Text: "ok"})
			err := s.connect(t, server, func(c *llm.Conn) { c.Key = key }).Stream(t.Context(), s.request(), func(model.Event) {})
			if key == "" && s.name != amazon.name {
				fails(t, err, model.ErrAuth)
			} else {
				must(t, err)
			}
			r := server.Requests()[0]
			if has(t, fmt.Sprint(r.Header), "!stray", "!none"); r.URL != s.url {
				t.Errorf("sent to %s", r.URL)
			}
		}
	})
}

func TestVertexAddresses(t *testing.T) {
	for region, want := range map[string]string{
		"global": "https://aiplatform.googleapis.com", "eu": "https://aiplatform.eu.rep.googleapis.com", "us-east5": "https://us-east5-aiplatform.googleapis.com",
	} {
		if conn, err := vertex.Resolve(llm.Conn{Project: "proj", Region: region}); err != nil || conn.BaseURL != want {
			t.Errorf("%s is at %s, %v", region, conn.BaseURL, err)
		}
	}
	s := claudeVertex
	s.model = "../x?y"
	server := modeltest.Serve(t, s.api, modeltest.Turn{})
	c := s.connect(t, server, func(c *llm.Conn) { c.BaseURL += "/proxy" })
	fails(t, c.Stream(t.Context(), s.request(), func(model.Event) {}), model.ErrInvalid) // the server knows no such prefix
	has(t, server.Requests()[0].URL, "/proxy/v1/projects/proj/", "/models/..%2Fx%3Fy:streamRawPredict")
}

func TestMissingSettings(t *testing.T) {
	for _, c := range []struct {
		service
		project, region, want string
	}{
		{claudeVertex, "", "global", "GOOGLE_CLOUD_PROJECT"},
		{googleVertex, "proj", "", "GOOGLE_CLOUD_LOCATION"},
		{googleVertex, "a/../b", "global", "GOOGLE_CLOUD_PROJECT"},
		{claudeVertex, "proj", "other.example/", "GOOGLE_CLOUD_LOCATION"},
		{amazon, "", "", "needs a region. Set AWS_REGION"},
		{amazon, "", "other.example/", "AWS_REGION"},
	} {
		_, err := c.open(t.Context(), llm.Conn{Cloud: c.conn.Cloud, Key: "key", Project: c.project, Region: c.region})
		fails(t, err, model.ErrSetting, c.want)
	}
	t.Setenv("AWS_PROFILE", "absent")
	_, err := amazon.open(t.Context(), amazon.conn)
	fails(t, err, model.ErrSetting, "AWS_PROFILE")
}

func TestGoogleCredentials(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	must(t, err)
	t.Setenv("GOOGLE_SDK_GO_LOGGING_LEVEL", "debug")
	each(t, func(t *testing.T, s service) {
		if s.conn.Cloud != "vertex" {
			return
		}
		tokens := modeltest.Serve(t, func(w http.ResponseWriter, _ *http.Request, _ []byte, turn modeltest.Turn) {
			w.WriteHeader(turn.Status)
			_, _ = w.Write([]byte(turn.Text))
		}, modeltest.Turn{Status: 400, Text: `{"error":"invalid_grant"}`}, modeltest.Turn{Status: 503},
			modeltest.Turn{Status: 200, Text: `{"access_token":"minted","token_type":"Bearer","expires_in":3600}`})
		server := modeltest.Serve(t, s.api, modeltest.Turn{Text: "One."}, modeltest.Turn{Text: "Two."})
		file := filepath.Join(t.TempDir(), "account.json")
		t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", file)
		c := s.connect(t, server, noKey)
		ask := func() error { return c.Stream(t.Context(), s.request(), func(model.Event) {}) }
		fails(t, ask(), model.ErrSetting, "GOOGLE_APPLICATION_CREDENTIALS", "account.json")

		account, _ := json.Marshal(map[string]string{
			"type": "service_account", "client_email": "test@proj.example", "token_uri": tokens.URL, "quota_project_id": "billed",
			"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		})
		must(t, os.WriteFile(file, account, 0o600))
		fails(t, ask(), model.ErrAuth, "invalid_grant")
		fails(t, ask(), model.ErrUnavailable)
		must(t, errors.Join(ask(), ask())) // on one token
		has(t, fmt.Sprint(server.Requests()[1].Header), "Authorization:[Bearer minted]", "X-Goog-User-Project:[billed]")
		has(t, fmt.Sprint(tokens.Requests()), "assertion=", "!X-Through")
	})
}

func TestAWSCredentials(t *testing.T) {
	t.Setenv("AWS_REGION", "ap-south-1")
	server := modeltest.Serve(t, amazon.api, modeltest.Turn{Text: "Signed."})
	_, err := model.Collect(t.Context(), amazon.connect(t, server, noKey, func(c *llm.Conn) { c.Region = "" }), amazon.request(), nil)
	must(t, err)
	has(t, server.Requests()[0].Header.Get("Authorization"), "AWS4-HMAC-SHA256 Credential=AKIDMADEUP/", "/ap-south-1/bedrock/")
}

// Conn.HTTP alone decides whether a key follows a redirect.
func TestRedirect(t *testing.T) {
	each(t, func(t *testing.T, s service) {
		server := modeltest.Serve(t, func(w http.ResponseWriter, r *http.Request, _ []byte, _ modeltest.Turn) {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		}, modeltest.Turn{})
		c := s.connect(t, server, func(c *llm.Conn) {
			c.HTTP.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
		})
		if err := c.Stream(t.Context(), s.request(), func(model.Event) {}); err == nil || len(server.Requests()) != 1 {
			t.Errorf("got %v after %d requests", err, len(server.Requests()))
		}
	})
}
