package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/credential"
	"github.com/forge-wasm/forge-wasm/internal/search"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
	"github.com/forge-wasm/forge-wasm/runtime/agent/providers"
)

// modelCache keeps the providers of one config, and so their tokens.
type modelCache struct {
	mu  sync.Mutex
	cfg *config.Config
	set *providers.Set
}

// modelSet returns the providers of the config in force.
func (a *app) modelSet(rt *runtime.Runtime) *providers.Set {
	c, cfg := &a.models, a.skillConfig.Load()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cfg != cfg {
		o := providerOptions(cfg)
		if o.Runtime = rt; cfg.PayloadLog != "" {
			o.Payloads = &payloadLog{path: cfg.PayloadLog, failed: func(err error) { rt.Logger().Error("cannot write log.payloads", "error", err) }}
		}
		c.cfg, c.set = cfg, providers.New(o)
	}
	return c.set
}

func providerOptions(cfg *config.Config) providers.Options {
	o := providers.Options{Model: cfg.Model, Aliases: cfg.ModelAliases, Services: map[string]agent.Service{}}
	for name, p := range cfg.Providers {
		if p.Auth != nil {
			p.Transport = typedRefusals{homeLogins().Transport(name, *p.Auth, []string{p.BaseURL}, nil)}
		}
		o.Services[name] = p.Service
	}
	return o
}

// typedRefusals keeps a missing login from being taken for a failing service, and retried.
type typedRefusals struct{ http.RoundTripper }

func (t typedRefusals) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.RoundTripper.RoundTrip(req)
	if errors.Is(err, credential.ErrUnauthorized) {
		err = &model.Error{Code: model.ErrAuth, Message: err.Error(), Status: http.StatusUnauthorized}
	}
	return resp, err
}

// payloadLog opens its file for each line, so that it can be rotated.
type payloadLog struct {
	path   string
	failed func(error)
}

func (l *payloadLog) Write(line []byte) (n int, err error) {
	_ = os.MkdirAll(filepath.Dir(l.path), 0o700) // opening says what is wrong
	f, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err == nil {
		n, err = f.Write(line)
		err = errors.Join(err, f.Close())
	}
	if err != nil {
		l.failed(err)
	}
	return n, err
}

// embedderOf returns the zero Embedder if cfg has none.
func embedderOf(cfg *config.Config) (e model.Embedder) {
	given := cfg.Search.Embedder
	if given == nil {
		return e
	}
	if given.URL != "" {
		e = ownEmbedder(given)
	} else {
		o := providerOptions(cfg)
		if s := o.Services[given.Provider]; given.Key != nil {
			s.Key, s.Transport = given.Key, nil
			o.Services[given.Provider] = s
		}
		e = providers.New(o).Embedder(given.Provider, given.Model, given.Dimensions)
	}
	if e.Timeout = given.Timeout; inHome("cache") != "" {
		e.CacheDir = filepath.Join(inHome("cache"), "vectors")
	}
	return e
}

// ownEmbedder has an address of its own, to which no provider's key goes.
func ownEmbedder(given *config.Embedder) model.Embedder {
	return model.Embedder{
		ID: fmt.Sprintf("%s %q %q", given.Provider, given.URL, given.Model),
		Embed: func(ctx context.Context, texts []string, query bool) (_ [][]float32, err error) {
			s := search.Service{Provider: search.Provider(given.Provider), URL: given.URL, Model: given.Model, Dimensions: given.Dimensions}
			if given.Key != nil {
				if s.Key, err = given.Key(ctx); err != nil {
					return nil, err
				}
			}
			return s.Embed(ctx, texts, query)
		},
	}
}
