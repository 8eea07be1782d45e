package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/credential/authtest"
	"github.com/forge-wasm/forge-wasm/internal/modeltest"
)

// withNoKeys keeps the machine's own keys from making a command reach a real service.
func withNoKeys(t *testing.T, home string, args ...string) *exec.Cmd {
	cmd := commandIn(t, home, args...)
	cmd.Env = slices.DeleteFunc(cmd.Env, func(v string) bool {
		return strings.Contains(v, "_API_KEY=") || strings.HasPrefix(v, "LLM_") || strings.HasPrefix(v, "AWS_")
	})
	return cmd
}

func TestModelsCommand(t *testing.T) {
	t.Parallel()
	home, server := t.TempDir(), modeltest.Serve(t, modeltest.OpenAIChat)
	pinged(t, withNoKeys(t, home, "models"), "ANTHROPIC_API_KEY")
	pinged(t, withNoKeys(t, home, "models", "groq"), "Set GROQ_API_KEY")
	put(t, home, configName, []byte("model: acme/large\nproviders: {mod: {module: m, models: {own: {}}}, acme: {base_url: '"+server.URL+"', models: {large: {context: 9000}}}}"))
	pinged(t, withNoKeys(t, home, "models"), "acme/large  the default, 9000 tokens\nacme/small\nmod/own\n")
}

func TestAProviderWithALogin(t *testing.T) {
	t.Parallel()
	remote := authtest.New(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { modeltest.OpenAIChat(w, r, nil, modeltest.Turn{}) }))
	home := t.TempDir()
	put(t, home, configName, fmt.Appendf(nil, "log: {payloads: sent.jsonl}\nproviders: {acme: {base_url: %q, auth: {oauth: "+
		"{authorize_url: '%s/authorize', token_url: '%[2]s/token', client_id: %s, client_secret: %s, resource: %[1]q}}}}",
		remote.URL, remote.Issuer, authtest.ClientID, authtest.ClientSecret))
	pinged(t, withNoKeys(t, home, "models", "acme"), "forge-wasm login acme")
	pinged(t, withNoKeys(t, home, "login", "openai"), "has no login")
	logIn(t, home, "acme", remote)
	remote.Revoke(false)
	pinged(t, withNoKeys(t, home, "models", "acme"), "acme/small")
	if grants := remote.Grants(); len(grants) != 2 || grants[1].Get("grant_type") != "refresh_token" {
		t.Errorf("the grants are %v", grants)
	}
	if sent, err := os.ReadFile(filepath.Join(home, "sent.jsonl")); !strings.Contains(string(sent), "small") || strings.Contains(string(sent), "s3cret") {
		t.Errorf("the payloads are %s: %v", sent, err)
	}
	pinged(t, withNoKeys(t, home, "logout", "acme"), "Logged out of acme.")
}

func TestListInAModelsFormat(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	shareCache(t, home)
	out, err := commandIn(t, home, "list", "--format", "anthropic").Output()
	var tools []struct {
		Name   string
		Schema struct{ Type string } `json:"input_schema"`
	}
	if json.Unmarshal(out, &tools) != nil || len(tools) < 5 || tools[0].Schema.Type != "object" {
		t.Errorf("got %.300s, %v", out, err)
	}
	pinged(t, commandIn(t, home, "list", "--format", "claude"), "Use openai, openai-responses, anthropic or gemini")
}
