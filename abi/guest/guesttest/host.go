package guesttest

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/abi/guest"
	"github.com/forge-wasm/forge-wasm/abi/guest/internal/bridge"
	"github.com/forge-wasm/forge-wasm/abi/model"
)

// Host is a fake of the host's capabilities. A field that is set is a grant. As
// with the real host, the module must declare a right as well.
type Host struct {
	// HTTP answers every request, whatever its host. No network is used.
	HTTP http.Handler
	// Dirs maps a guest's folder to a real one, for guest.Path. Any other path
	// leads nowhere. Writing is not restricted.
	Dirs map[string]string
	// Env is set in the process for the length of the call.
	Env map[string]string
	// Secrets are replaced in headers and queries before HTTP sees them.
	Secrets map[string]string
	// KV is the store. Calls change it.
	KV map[string][]byte
	// Tools and Custom answer by name. A tool's value becomes its result as usual.
	Tools, Custom map[string]func(in json.RawMessage) (any, error)
	// Config is any value that encodes as JSON.
	Config any
	// World is what actions read: for each entity, its components by name.
	World map[string]map[string]any
	// Now is the clock by which keys expire. By default it is the real one.
	Now func() time.Time

	// Answer is the client. It is given each question, with the guest's key for
	// it, and returns the MCP result. Setting it grants elicitation, sampling and roots.
	Answer func(key string, q abi.InputRequest) any

	// These collect what calls report.
	Logs     []abi.LogRecord
	Progress []abi.Progress
	Updated  []string

	input  abi.Input
	acting bool
	events []model.Event
	// streams has what is unread of each open response, by its number.
	streams [][]byte

	needs   abi.Needs
	expires map[string]time.Time
}

// install makes h the host, until the returned function is called.
func (h *Host) install(t testing.TB, needs abi.Needs) (undo func()) {
	h.needs, h.streams = needs, nil
	host, toPath, env := bridge.Host, bridge.Path, os.Environ()
	nowhere := filepath.Join(t.TempDir(), "not-granted")
	bridge.Host, bridge.Path = h.answer, func(name string) string { return h.path(name, nowhere) }
	for _, name := range h.granted().Env {
		_ = os.Setenv(name, h.Env[name])
	}
	return func() {
		bridge.Host, bridge.Path = host, toPath
		for _, name := range h.granted().Env {
			_ = os.Unsetenv(name)
			if i := slices.IndexFunc(env, func(v string) bool { return strings.HasPrefix(v, name+"=") }); i >= 0 {
				_ = os.Setenv(name, env[i][len(name)+1:])
			}
		}
	}
}

// declares reports whether one of the patterns matches name.
func declares(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := path.Match(pattern, name)
		return matched || pattern == "*"
	})
}

func (h *Host) granted() abi.Needs {
	both := func(patterns []string, names []string) []string {
		return slices.DeleteFunc(names, func(name string) bool { return !declares(patterns, name) })
	}
	g := abi.Needs{
		KV:      h.needs.KV && h.KV != nil,
		Env:     both(h.needs.Env, slices.Sorted(maps.Keys(h.Env))),
		Secrets: both(h.needs.Secrets, slices.Sorted(maps.Keys(h.Secrets))),
		Tools:   both(h.needs.Tools, slices.Sorted(maps.Keys(h.Tools))),
		Custom:  both(h.needs.Custom, slices.Sorted(maps.Keys(h.Custom))),
	}
	if h.Answer != nil {
		g.Elicitation, g.Sampling, g.Roots = h.needs.Elicitation, h.needs.Sampling, h.needs.Roots
	}
	if h.HTTP != nil {
		g.Net = h.needs.Net
	}
	for _, dir := range slices.Sorted(maps.Keys(h.Dirs)) {
		if i := slices.IndexFunc(h.needs.Dirs, func(d abi.Dir) bool { return d.Guest == dir || d.Guest == "*" }); i >= 0 {
			g.Dirs = append(g.Dirs, abi.Dir{Guest: dir, Write: h.needs.Dirs[i].Write})
		}
	}
	return g
}

func (h *Host) path(name, nowhere string) string {
	dirs := h.granted().Dirs
	if !path.IsAbs(name) && len(dirs) > 0 {
		name = path.Join(dirs[0].Guest, name)
	}
	for _, d := range slices.Backward(dirs) {
		if rest, ok := strings.CutPrefix(path.Clean(name)+"/", strings.TrimSuffix(d.Guest, "/")+"/"); ok {
			return filepath.Join(h.Dirs[d.Guest], filepath.FromSlash(rest))
		}
	}
	return filepath.Join(nowhere, filepath.FromSlash(path.Clean("/"+name)))
}

func denied(what, field string) error {
	return &guest.Error{Code: "denied", Message: fmt.Sprintf(
		"the module may not use %s. Declare it in guest.Info.Needs, and set guesttest.Host.%s.", what, field)}
}

func (h *Host) answer(op string, frame []byte) (abi.Status, []byte) {
	head, payload := abi.SplitFrame(frame)
	answer, payload, err := h.handle(op, head, payload)
	if err == nil {
		frame, err = abi.Frame(answer, payload)
	}
	if err == nil {
		return abi.StatusOK, frame
	}
	code := "tool_error"
	if own, ok := errors.AsType[*guest.Error](err); ok {
		code = own.Code
	}
	return abi.StatusError, []byte(code + ": " + err.Error())
}

func (h *Host) handle(op string, head json.RawMessage, payload []byte) (answer any, answerPayload []byte, err error) {
	var name string
	_ = json.Unmarshal(head, &name) // for the requests that take one
	if name, ok := strings.CutPrefix(op, abi.RequestCustom); ok {
		if !slices.Contains(h.granted().Custom, name) {
			return nil, nil, denied(name, "Custom")
		}
		answer, err = h.Custom[name](head)
		return answer, nil, err
	}
	switch op {
	case abi.RequestGranted:
		return h.granted(), nil, nil
	case abi.RequestConfig:
		return h.Config, nil, nil
	case abi.RequestLog:
		h.Logs = append(h.Logs, abi.LogRecord{})
		return nil, nil, json.Unmarshal(head, &h.Logs[len(h.Logs)-1])
	case abi.RequestProgress:
		h.Progress = append(h.Progress, abi.Progress{})
		return nil, nil, json.Unmarshal(head, &h.Progress[len(h.Progress)-1])
	case abi.RequestUpdated:
		h.Updated = append(h.Updated, name)
		return nil, nil, nil
	case abi.RequestChanged, abi.RequestDetach:
		return true, nil, nil
	case abi.RequestInput:
		g := h.granted()
		h.input.Can = abi.Abilities{Elicitation: g.Elicitation, ElicitURL: g.Elicitation, Sampling: g.Sampling, Roots: g.Roots, Tasks: true}
		return h.input, nil, nil
	case abi.RequestSecret:
		if !slices.Contains(h.granted().Secrets, name) {
			return nil, nil, denied("the secret "+name, "Secrets")
		}
		return abi.Placeholder(name), nil, nil
	case abi.RequestComponents, abi.RequestEntities:
		return h.query(op, head)
	case abi.RequestHTTP:
		return h.fetch(head, payload)
	case abi.RequestHTTPOpen:
		response, body, err := h.fetch(head, payload)
		h.streams = append(h.streams, body)
		return abi.HTTPStream{HTTPResponse: response, Stream: len(h.streams)}, nil, err
	case abi.RequestHTTPRead, abi.RequestHTTPClose:
		return h.readStream(op, head)
	case abi.RequestEmit:
		h.events = append(h.events, model.Event{})
		return nil, nil, json.Unmarshal(head, &h.events[len(h.events)-1])
	case abi.RequestGet, abi.RequestWrite, abi.RequestKeys:
		return h.store(op, head, payload)
	case abi.RequestCall:
		answer, err = h.call(name, payload)
		return answer, nil, err
	}
	return nil, nil, &guest.Error{Code: "not_found", Message: "unknown op " + op}
}

func (h *Host) call(name string, args []byte) (*abi.Result, error) {
	if !slices.Contains(h.granted().Tools, name) {
		return nil, denied(name, "Tools")
	}
	value, err := h.Tools[name](args)
	if err != nil {
		return nil, err
	}
	switch value := value.(type) {
	case *abi.Result:
		return value, nil
	case string:
		return &abi.Result{Content: []abi.Content{{Type: "text", Text: value}}}, nil
	}
	encoded, err := json.Marshal(value)
	return &abi.Result{Content: []abi.Content{{Type: "text", Text: string(encoded)}}, Structured: encoded}, err
}
