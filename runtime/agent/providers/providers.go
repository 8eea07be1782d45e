// Package providers has the models of OpenAI, Anthropic, Gemini, Bedrock and the services
// that speak their APIs, for package agent. It links their SDKs.
package providers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/forge-wasm/forge-wasm/abi/model"
	"github.com/forge-wasm/forge-wasm/internal/llm"
	"github.com/forge-wasm/forge-wasm/internal/suggest"
	"github.com/forge-wasm/forge-wasm/runtime"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// Options configures a [Set]. With none, it has the presets and the environment.
type Options struct {
	// Model is the default, as PROVIDER/ID or an alias. LLM_PROVIDER and LLM_MODEL override it.
	Model string
	// Aliases maps short names to PROVIDER/ID.
	Aliases  map[string]string
	Services map[string]agent.Service

	// Runtime has the modules that Services names.
	Runtime *runtime.Runtime
	// Payloads, if set, gets a line of JSON for each HTTP exchange, in one write and
	// without credentials. It must be safe for concurrent use.
	Payloads io.Writer
}

// Set finds models by name. Its methods are safe for concurrent use.
type Set struct {
	o Options

	mu sync.Mutex
	// open has the providers that have been used, whose clients keep cloud tokens.
	open map[string]*provider
}

// New reaches no service and reads no key.
func New(o Options) *Set { return &Set{o: o, open: map[string]*provider{}} }

// Model is for [agent.Options.Models]. A name is an alias, PROVIDER/ID, or an ID of the
// default model's provider. The error is a [*model.Error] that names the setting to change.
func (s *Set) Model(ctx context.Context, name string) (*agent.Model, error) {
	service, id, err := s.split(name)
	if err != nil {
		return nil, err
	}
	// Some APIs have the ID in their URL.
	if len(id) > 512 || strings.Contains(id, "..") || strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > unicode.MaxASCII || strings.ContainsRune(`?#%\`, r) }) {
		return nil, setting("%.100q is not the name of a model. See them with 'forge-wasm models'.", id)
	}
	p, err := s.provider(ctx, service)
	if err != nil {
		return nil, err
	}
	m := s.describe(service, id)
	m.Provider = p
	return m, nil
}

func (s *Set) describe(service, id string) *agent.Model {
	m := s.o.Services[service].Models[id]
	m.Name, m.ID = service+"/"+id, id
	return &m
}

// Default returns the default model as PROVIDER/ID, or "" if none is chosen.
func (s *Set) Default() string {
	if service, id, err := s.split(""); err == nil {
		return service + "/" + id
	}
	return ""
}

// Names returns the default model, the aliases and the models that the options declare.
func (s *Set) Names() []string {
	names := slices.Collect(maps.Keys(s.o.Aliases))
	for name, service := range s.o.Services {
		for id := range service.Models {
			names = append(names, name+"/"+id)
		}
	}
	if name := s.Default(); name != "" {
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// List returns the models declared for a provider, and those that its service lists,
// without their Provider. If the service cannot be asked, it returns the former and an error.
func (s *Set) List(ctx context.Context, provider string) (all []*agent.Model, err error) {
	ids := slices.Collect(maps.Keys(s.o.Services[provider].Models))
	if service, id, _ := s.split(""); service == provider && id != "" {
		ids = append(ids, id)
	}
	p, err := s.provider(ctx, provider)
	if err == nil && p.client != nil {
		listed, failed := p.client.Models(ctx)
		if ids = append(ids, listed[:min(len(listed), maxListed)]...); !errors.Is(failed, errors.ErrUnsupported) {
			err = p.explain(failed, "")
		}
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		all = append(all, s.describe(provider, id))
	}
	return all, err
}

const maxListed = 10_000

func (s *Set) has(provider string) bool {
	_, preset := llm.PresetNamed(provider)
	_, declared := s.o.Services[provider]
	return preset || declared
}

// qualified reads an alias or PROVIDER/ID. An ID may have slashes too.
func (s *Set) qualified(name string) (provider, id string, ok bool) {
	name = cmp.Or(s.o.Aliases[name], name)
	if provider, id, ok = strings.Cut(name, "/"); ok && id != "" && s.has(provider) {
		return provider, id, true
	}
	return "", name, false
}

func (s *Set) split(name string) (provider, id string, err error) {
	if provider, id, ok := s.qualified(name); ok {
		return provider, id, nil
	}
	provider, id, _ = s.qualified(s.o.Model)
	chosen, wanted := strings.ToLower(strings.TrimSpace(os.Getenv("LLM_PROVIDER"))), strings.TrimSpace(os.Getenv("LLM_MODEL"))
	if chosen != "" && !s.has(chosen) {
		return "", "", s.unknown("LLM_PROVIDER", chosen)
	} else if chosen != "" && chosen != provider {
		provider, id = chosen, ""
	}
	// OpenRouter's anthropic/claude is not Anthropic's.
	if p, i, ok := s.qualified(wanted); ok && (chosen == "" || s.o.Aliases[wanted] != "" || p == chosen && p != "openrouter") {
		provider, wanted = p, i
	}
	if declared := s.o.Services[provider].Models; id == "" && len(declared) == 1 {
		for id = range declared {
		}
	}
	switch id = cmp.Or(name, wanted, id); {
	case slices.Contains([]string{"opus", "sonnet", "haiku"}, name): // as skills that were written for another program have it
		return "", "", setting("There is no model named %s. Set model_aliases.%[1]s in forge.yaml to PROVIDER/MODEL.", name)
	case provider == "" && id == "":
		return "", "", setting("No model is chosen. Set LLM_PROVIDER and LLM_MODEL, or model: PROVIDER/MODEL in forge.yaml. The providers are %s.", strings.Join(s.providers(), ", "))
	case provider == "":
		return "", "", setting("The model %.100q has no provider. Set LLM_PROVIDER, or write PROVIDER/MODEL. The providers are %s.", id, strings.Join(s.providers(), ", "))
	case id == "":
		return provider, "", setting("No model of %s is chosen. Set LLM_MODEL, or model: %[1]s/MODEL in forge.yaml. 'forge-wasm models' lists them.", provider)
	}
	return provider, id, nil
}

func (s *Set) providers() []string {
	names := slices.AppendSeq(llm.PresetNames(), maps.Keys(s.o.Services))
	slices.Sort(names)
	return slices.Compact(names)
}

func (s *Set) unknown(where, name string) error {
	if nearest, ok := suggest.Nearest(name, s.providers()); ok {
		return setting("%s is %.100q, and there is no such provider. Did you mean %s?", where, name, nearest)
	}
	return setting("%s is %.100q, and there is no such provider. Use one of %s, or declare it under providers in forge.yaml.", where, name, strings.Join(s.providers(), ", "))
}

func setting(format string, args ...any) error {
	return &model.Error{Code: model.ErrSetting, Message: fmt.Sprintf(format, args...)}
}
