package providers

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/llm/anthropic"
	"github.com/forge-wasm/forge-wasm/internal/llm/bedrock"
	"github.com/forge-wasm/forge-wasm/internal/llm/gemini"
	"github.com/forge-wasm/forge-wasm/internal/llm/openai"
)

// provider returns the one of that name, which is made anew when its key has changed.
func (s *Set) provider(ctx context.Context, name string) (*provider, error) {
	if module := s.o.Services[name].Module; module != "" && s.o.Runtime == nil {
		return nil, setting("The provider %s is a module. Set Options.Runtime.", name)
	} else if module != "" {
		return &provider{name: name, once: s.o.Runtime.Provider(module)}, nil
	}
	p, err := s.resolve(ctx, name)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	old := s.open[name]
	s.mu.Unlock()
	if old != nil && old.conn.Key == p.conn.Key {
		return old, nil
	}
	connect := map[string]func(context.Context, llm.Conn) (llm.Client, error){
		"openai": openai.New, "openai-responses": openai.NewResponses, "anthropic": anthropic.New, "gemini": gemini.New, "bedrock": bedrock.New,
	}[p.api]
	// A client renews its tokens long after this request.
	if p.client, err = connect(context.WithoutCancel(ctx), p.conn); err != nil {
		return nil, p.explain(err, "")
	}
	p.once = p.client
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[name] = p
	return p, nil
}

// resolve lays a provider's declaration over its preset, and makes no client.
func (s *Set) resolve(ctx context.Context, name string) (*provider, error) {
	service := s.o.Services[name]
	preset, known := llm.PresetNamed(cmp.Or(service.API, name))
	switch {
	case !s.has(name):
		return nil, s.unknown("The provider", name)
	case !known && service.API != "":
		return nil, s.unknown("providers."+name+".api", service.API)
	case !known && service.BaseURL == "":
		return nil, setting("The provider %s has no address. Set providers.%[1]s.base_url in forge.yaml.", name)
	case !known:
		preset = llm.Preset{API: "openai", Conn: llm.Conn{TokenField: "max_tokens"}}
	case preset.Name != name:
		preset = llm.Preset{API: preset.API, Conn: preset.Conn, NeedsKey: preset.NeedsKey && service.BaseURL == ""}
	}
	env := func(variables ...string) string { _, value := llm.FirstSet(variables); return value }
	c := preset.Conn
	c.Project, c.Region = cmp.Or(service.Project, env(preset.Projects...)), cmp.Or(service.Region, env(preset.Regions...))
	c.APIVersion, c.Thinking, c.DeveloperRole = service.APIVersion, service.Thinking, service.DeveloperRole
	c.TokenField, c.Reasoning = cmp.Or(service.TokenField, c.TokenField), cmp.Or(service.Reasoning, c.Reasoning)

	p := &provider{name: name, api: preset.API, urlSetting: "providers." + name + ".base_url", keySetting: "providers." + name + ".api_key"}
	if variable, address := llm.FirstSet(preset.URLs); service.BaseURL == "" && address != "" {
		p.urlSetting, service.BaseURL = variable, address
	}
	if preset.Name == "ollama" && service.BaseURL != "" {
		service.BaseURL = ollamaURL(service.BaseURL)
	}
	c.BaseURL = cmp.Or(service.BaseURL, c.BaseURL)
	if u, err := url.Parse(c.BaseURL); c.BaseURL != "" && (err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "http" && u.Scheme != "https") {
		return nil, setting("%s is not an API's address. Give it an http or https URL with no password.", p.urlSetting)
	} else if c.BaseURL == "" && c.Cloud == "azure" {
		return nil, setting("The provider %s has no address. Set %s to https://RESOURCE.openai.azure.com.", name, either(preset.URLs, p.urlSetting))
	}

	p.wire = &transport{name: name, base: service.Transport, headers: service.Headers, log: s.o.Payloads}
	var err error
	switch variable, key := llm.FirstSet(preset.Keys); {
	case service.Transport != nil:
		p.keySetting = "providers." + name + ".auth"
	case service.Key != nil:
		if c.Key, err = service.Key(ctx); err != nil {
			return nil, setting("The provider %s has no key, because of %s: %v.", name, p.keySetting, err)
		}
	case hasCredentials(service.Headers):
		p.keySetting = "providers." + name + ".headers"
	case key != "":
		p.keySetting, c.Key = variable, key
	case preset.NeedsKey:
		return nil, setting("The provider %s has no key. Set %s.", name, either(preset.Keys, p.keySetting))
	case c.Cloud == "azure":
		p.keySetting = either(preset.Keys, p.keySetting)
		p.wire.base = newEntra(p.keySetting, preset.Name == "azure", nil)
	case c.Cloud != "" || preset.API == "bedrock":
		p.keySetting = "the cloud's credentials"
	}
	if c.Key = strings.TrimSpace(c.Key); !httpguts.ValidHeaderFieldValue(c.Key) {
		return nil, setting("%s has a line break or another control character. Remove it.", p.keySetting)
	}
	p.wire.secrets.add(c.Key)
	// A redirect would take the key and the conversation elsewhere.
	c.HTTP = &http.Client{Transport: p.wire, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	p.conn = c
	return p, nil
}

func either(variables []string, key string) string {
	if len(variables) == 0 {
		return key + " in forge.yaml"
	}
	return variables[0] + ", or " + key + " in forge.yaml"
}

func hasCredentials(headers map[string]string) bool {
	for name := range headers {
		switch http.CanonicalHeaderKey(name) {
		case "Authorization", "Api-Key", "X-Api-Key", "X-Goog-Api-Key":
			return true
		}
	}
	return false
}

// ollamaURL also takes an address as Ollama's own OLLAMA_HOST has it.
func ollamaURL(address string) string {
	if !strings.Contains(address, "://") {
		if _, _, err := net.SplitHostPort(address); err != nil {
			address += ":11434"
		}
		address = "http://" + address
	}
	if u, err := url.Parse(address); err == nil && strings.Trim(u.Path, "/") == "" {
		return u.JoinPath("v1").String()
	}
	return address
}
