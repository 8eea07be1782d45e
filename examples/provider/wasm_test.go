//go:build !wasip1

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/wasmtest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// key is longer than what the guest quotes of a bad line.
const key = "pk-0123456789abcdefghijklmnopqrstuvwxyz0123456789"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func send(w http.ResponseWriter, text string) {
	_, _ = io.WriteString(w, text)
	w.(http.Flusher).Flush()
}

func TestInWasm(t *testing.T) {
	rt, err := runtime.New(t.Context(), runtime.Options{CacheDir: wasmtest.CacheDir(t), Logger: slog.New(slog.DiscardHandler)})
	check(t, err)
	t.Cleanup(func() { _ = rt.Close() })
	check(t, rt.Load(t.Context(), "parley", wasmtest.GoGuest(t, "examples/provider")))
	check(t, rt.Load(t.Context(), "wordcount", wasmtest.GoGuest(t, "examples/wordcount")))

	// start points the module at a new server. change alters its policy.
	start := func(t *testing.T, serve http.HandlerFunc, change func(*runtime.ModulePolicy)) *agent.Agent {
		server := httptest.NewServer(serve)
		t.Cleanup(server.Close)
		hosts := []string{server.Listener.Addr().String()}
		policy := runtime.ModulePolicy{Config: fmt.Appendf(nil, `{"url":%q}`, server.URL), Allow: runtime.Grants{
			Net: hosts, Secrets: map[string]runtime.Secret{"api_key": {Hosts: hosts, Value: func(context.Context) (string, error) { return key, nil }}},
		}}
		if change != nil {
			change(&policy)
		}
		check(t, rt.Reconfigure(nil, runtime.Policy{Modules: map[string]runtime.ModulePolicy{"parley": policy}}))
		return agent.New(t.Context(), rt, agent.Options{Models: func(context.Context, string) (*agent.Model, error) {
			return &agent.Model{Provider: rt.Provider("parley"), ID: "small"}, nil
		}})
	}
	fails := func(t *testing.T, a *agent.Agent, code model.Code, phrase string) (*agent.Result, *model.Error) {
		t.Helper()
		result, err := a.Run(t.Context(), &agent.Request{Prompt: "Hello"})
		e, ok := errors.AsType[*model.Error](err)
		if !ok || e.Code != code || !strings.Contains(e.Message, phrase) {
			t.Fatalf("got %#v, want %s and %q", err, code, phrase)
		}
		return result, e
	}

	t.Run("a conversation, whose first text comes before the response ends", func(t *testing.T) {
		heard := make(chan struct{})
		a := start(t, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			switch said := string(body); {
			case r.Header.Get("Parley-Key") != key || !strings.Contains(said, `TOOL ["wordcount__count"`):
				http.Error(w, said, http.StatusBadRequest)
			case strings.HasSuffix(said, `RESULT ["c1","{\"words\":3}"]`+"\n"):
				send(w, "SAY [\"Three.\"]\nUSED [20,2]\nDONE [\"end\"]\n")
			default:
				send(w, "SAY [\"Let me count.\"]\n")
				select {
				case <-heard:
					send(w, `CALL ["c1","wordcount__count","{\"text\":\"a b c\"}"]`+"\nUSED [10,5]\nDONE [\"calls\"]\n")
				case <-r.Context().Done():
				}
			}
		}, nil)
		result, err := a.Run(t.Context(), &agent.Request{Prompt: "How many words in 'a b c'?", OnEvent: func(e agent.Event) {
			if e.Text == "Let me count." {
				close(heard)
			}
		}})
		if err != nil || result.Text != "Three." || result.Usage != (model.Usage{Input: 30, Output: 7}) {
			t.Errorf("got %+v, %v", result, err)
		}
		if problems := append(rt.Problems(), rt.Inactive()...); len(problems) > 0 {
			t.Errorf("a module with only a provider has %v", problems)
		}
	})
	t.Run("the guest never holds the key", func(t *testing.T) {
		// Had the guest cut the key itself, nothing after it would know what was left.
		_, _ = fails(t, start(t, func(w http.ResponseWriter, r *http.Request) {
			for _, c := range "KEY " + r.Header.Get("Parley-Key") + ".\n" {
				send(w, string(c))
			}
		}, nil), model.ErrReply, `"KEY `+abi.Placeholder("api_key")+`.\n"`)
	})
	t.Run("429", func(t *testing.T) {
		_, e := fails(t, start(t, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "7")
			http.Error(w, "slow down", http.StatusTooManyRequests)
		}, nil), model.ErrRateLimited, "HTTP 429: slow down")
		if e.Status != http.StatusTooManyRequests || e.RetryAfter != 7*time.Second {
			t.Errorf("got %#v", e)
		}
	})
	for name, end := range map[string]func(){"a stream that ends early": func() {}, "a stream that is cut": func() { panic(http.ErrAbortHandler) }} {
		t.Run(name, func(t *testing.T) {
			result, _ := fails(t, start(t, func(w http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body)
				send(w, "SAY [\"Half\"]\nSAY [\" of")
				end()
			}, nil), model.ErrCut, "parley")
			if result.Text != "Half" {
				t.Errorf("kept %q", result.Text)
			}
		})
	}
	t.Run("a refusal", func(t *testing.T) {
		_, _ = fails(t, start(t, func(w http.ResponseWriter, _ *http.Request) { send(w, "DONE [\"no\"]\n") }, nil), model.ErrRefused, "declined")
	})
	t.Run("cancellation hangs up", func(t *testing.T) {
		hungUp := make(chan struct{})
		a := start(t, func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			send(w, "SAY [\"So far\"]\n")
			<-r.Context().Done()
			close(hungUp)
		}, nil)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		result, err := a.Run(ctx, &agent.Request{Prompt: "Hello", OnEvent: func(agent.Event) { go cancel() }})
		if <-hungUp; !errors.Is(err, context.Canceled) || result.Text != "So far" {
			t.Errorf("got %+v, %v", result, err)
		}
	})
	for setting, change := range map[string]func(*runtime.ModulePolicy){
		"modules.parley.allow.net":                   func(p *runtime.ModulePolicy) { p.Allow.Net = nil },
		"use the secret api_key":                     func(p *runtime.ModulePolicy) { p.Allow.Secrets = nil },
		"its config in forge.yaml":                   func(p *runtime.ModulePolicy) { p.Config = nil },
		"modules.parley.allow.secrets.api_key.hosts": func(p *runtime.ModulePolicy) { withSecret(p, key, "parley.example.com") },
		"empty\nIt comes from modules.parley.allow":  func(p *runtime.ModulePolicy) { withSecret(p, "", p.Allow.Net[0]) },
	} {
		t.Run(setting, func(t *testing.T) {
			_, _ = fails(t, start(t, func(http.ResponseWriter, *http.Request) { t.Error("a request arrived") }, change), model.ErrSetting, setting)
		})
	}
}

func withSecret(p *runtime.ModulePolicy, value, host string) {
	p.Allow.Secrets["api_key"] = runtime.Secret{Hosts: []string{host}, Value: func(context.Context) (string, error) { return value, nil }}
}
