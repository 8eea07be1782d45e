package skills

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/selection"
	"github.com/forge-wasm/forge-wasm/internal/skilldir"
	"github.com/forge-wasm/forge-wasm/runtime"
)

// handler answers for one version of the skills.
type handler struct {
	*source
	*skilldir.Listing
}

// request has the arguments of every operation but a prompt.
type request struct {
	Skill, Path, Arguments string
	Query, Cursor, URI     string
	Script, Stdin          string
	Args                   []string
}

func (h *handler) handle(ctx context.Context, op string, body []byte) (abi.Status, []byte, error) {
	value, err := h.narrowed(ctx).answer(ctx, op, body)
	if err != nil {
		return 0, nil, err
	}
	status := abi.StatusOK
	if _, whole := value.(*abi.Result); whole {
		status = abi.StatusResult
	}
	reply, err := jsonvalue.Marshal(value)
	return status, reply, err
}

// narrowed leaves out the skills that the caller's view does not have.
func (h *handler) narrowed(ctx context.Context) *handler {
	if selection.Skills(ctx) == nil {
		return h
	}
	chosen := slices.DeleteFunc(slices.Clone(h.Skills), func(s *skilldir.Skill) bool { return !selection.HasSkill(ctx, s.Name) })
	return &handler{h.source, &skilldir.Listing{Skills: chosen}}
}

func (h *handler) answer(ctx context.Context, op string, body []byte) (any, error) {
	if name, ok := strings.CutPrefix(op, abi.OpPrompt); ok {
		return h.prompt(ctx, name, body)
	}
	var r request
	if err := json.Unmarshal(body, &r); err != nil {
		return nil, fail(runtime.ErrInvalidArguments, "The arguments are not valid: %v.", err)
	}
	switch op {
	case abi.OpTool + "list":
		return h.list(r), nil
	case abi.OpTool + "read":
		return h.read(ctx, r)
	case abi.OpTool + "run":
		return h.run(ctx, r)
	case abi.OpResource:
		return h.resource(r.URI)
	case abi.OpComplete:
		return abi.Completion{}, nil
	case "extension/skills/list":
		return h.entries(ctx, r.Cursor)
	case "extension/skills/get":
		return h.entry(ctx, r.URI)
	case "extension/resources/directory/read":
		return h.directory(r.URI)
	}
	return nil, fail(runtime.ErrNotFound, "Skills do not answer %.100q.", op)
}

// skill asks the settings again, so that turning a skill off applies to the next call.
func (h *handler) skill(name string) (*skilldir.Skill, error) {
	if s := h.Find(name); s != nil && !slices.Contains(h.Settings().Disabled, name) {
		return s, nil
	}
	return nil, fail(runtime.ErrNotFound, "There is no skill named %.100q. The tool skills__list has their names.", name)
}

// after returns the skills whose names sort after a cursor.
func (h *handler) after(cursor string) []*skilldir.Skill {
	if i := slices.IndexFunc(h.Skills, func(s *skilldir.Skill) bool { return s.Name > cursor }); i >= 0 {
		return h.Skills[i:]
	}
	return nil
}

func fail(code runtime.Code, format string, args ...any) error {
	return &runtime.Error{Code: code, Message: fmt.Sprintf(format, args...)}
}
