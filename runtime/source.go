package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/capability/hostfs"
	"github.com/forge-wasm/forge-wasm/internal/interpreter"
	"github.com/forge-wasm/forge-wasm/internal/schema"
	"github.com/forge-wasm/forge-wasm/internal/sidecar"
)

// source is an immutable set of offers, before any policy applies to it.
type source struct {
	name      string
	path      string
	tools     []*tool
	prompts   []*prompt
	resources []*resource
	// problems say which offers were left out.
	problems []string
	// guest is nil for a source of Go functions.
	guest *guest
	// attached is not nil for a source that was added by [Runtime.Attach].
	attached *attachment
	// bundled is not nil for a [Bundled] module, and has its extra grants.
	bundled *Grants
	// signature is what lies beside a module's file, if anything.
	signature []byte
	// stored is set for a module from the database.
	stored bool
	// size is nil unless the module is stored or bundled.
	size func() int64
	// mounts are the folders of a [Script].
	mounts []hostfs.Mount
	// parts are the guests of the code source, one for each language, and absent
	// are the languages that are not installed.
	parts  []*source
	absent []*interpreter.Language
}

type tool struct {
	Tool
	// local is the name that a view of its source alone lists.
	local string
	// op asks a guest for the tool. fn is the tool, if it is a Go function.
	op string
	fn func(ctx context.Context, args []byte) (abi.Status, []byte, error)

	// mapping is set for a tool that a file beside a command makes of it.
	mapping *sidecar.Tool
	// code is set for a tool of the code source.
	code *codeTool

	// Schemas are compiled on first use, which keeps a warm start short.
	// output is nil if there is no such schema.
	input, output func() (*schema.Schema, error)
}

const (
	maxOfferName   = 256
	maxDescription = 64 << 10
)

// newTool returns t as a tool of the named source. See also [tool.check].
func newTool(source string, t abi.Tool) *tool {
	if isNull(t.InputSchema) {
		t.InputSchema = json.RawMessage(`{"type":"object"}`)
	}
	compile := func(raw []byte) func() (*schema.Schema, error) {
		return sync.OnceValues(func() (*schema.Schema, error) { return schema.Compile(raw) })
	}
	made := &tool{local: localName(t.Name), op: abi.OpTool + t.Name, input: compile(t.InputSchema), Tool: Tool{
		Name: listedName(source, t.Name), Source: source, Title: t.Title, Description: t.Description,
		InputSchema: t.InputSchema, Annotations: t.Annotations, Icons: t.Icons,
	}}
	if !isNull(t.OutputSchema) {
		made.OutputSchema, made.output = t.OutputSchema, compile(t.OutputSchema)
	}
	return made
}

func isNull(raw []byte) bool { return len(raw) == 0 || string(raw) == "null" }

// checkOffer checks what tools, prompts and resources have in common.
func checkOffer(name string, icons []abi.Icon, texts ...string) error {
	switch {
	case name == "" || len(name) > maxOfferName:
		return fmt.Errorf("its name must have 1 to %d bytes", maxOfferName)
	case len(strings.Join(texts, "")) > maxDescription:
		return fmt.Errorf("its titles and descriptions are longer than %s", byteSize(maxDescription))
	}
	return checkIcons(icons)
}

// checkIcons keeps out URIs, such as javascript: and file:, that a client might open.
func checkIcons(icons []abi.Icon) error {
	for _, icon := range icons {
		if !strings.HasPrefix(icon.Src, "https://") && !strings.HasPrefix(icon.Src, "data:image/") {
			return errors.New("an icon's src must start with https:// or data:image/")
		}
	}
	return nil
}

// check says why the tool cannot be offered, if it cannot.
func (t *tool) check() error {
	if err := checkOffer(t.op[len(abi.OpTool):], t.Icons, t.Title, t.Annotations.Title, t.Description); err != nil {
		return err
	}
	if _, err := t.input(); err != nil {
		return fmt.Errorf("its input schema is not valid: %w", err)
	}
	var members map[string]json.RawMessage
	if json.Unmarshal(t.InputSchema, &members) != nil || string(members["type"]) != `"object"` {
		return errors.New(`its input schema must have "type": "object"`)
	}
	if t.output != nil {
		if _, err := t.output(); err != nil {
			return fmt.Errorf("its output schema is not valid: %w", err)
		}
	}
	return nil
}
