// Package guest is the SDK for writing forge-wasm tools, prompts, resources, plugins and providers in Go.
//
// Register tools from an init function, leave main empty, and build with:
//
//	GOOS=wasip1 GOARCH=wasm go build -buildmode=c-shared -o tool.wasm
//
// Every call starts from the state that init left, so setup belongs there and
// is paid for once. Package guesttest runs the same tools in a unit test.
package guest

import (
	"context"
	"fmt"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/internal/typed"
)

// Info describes a module as a whole.
type Info struct {
	Name, Version, Description string

	// Needs lists the rights that the module asks for. It has none by default.
	Needs abi.Needs

	// Restorable says that no random value is derived from what init reads.
	//
	// A module that reads the clock or crypto/rand in init may have seeded a
	// generator, which a snapshot would replay. So by default it is initialized
	// again for each call, which takes milliseconds and not microseconds.
	Restorable bool
}

// Describe sets the module's description. Calling it is optional.
func Describe(info Info) { module.info = info }

// Tool registers fn as a tool. Its schemas come from In and Out.
//
// In is a struct or a map. A field is required unless it is a pointer or has
// omitempty, omitzero or a default. These tags add to a field's schema:
//
//	description:"Text for the model"
//	enum:"celsius,fahrenheit"
//	default:"celsius"
//	min:"1" max:"100"   a number's value, a string's length, a slice's or map's size
//	pattern:"^[a-z]+$"
//	format:"date-time"
//	required:"true"     or "false"
//
// A string Out becomes text, a [*abi.Result] is passed on as it is, and anything
// else becomes structured content. An error or a panic becomes a message for
// the model. A mistake in the types or tags keeps the module from loading, with
// a message that names it.
func Tool[In, Out any](name, description string, fn func(context.Context, In) (Out, error), options ...Option) {
	f, err := typed.Wrap(fn)
	if err != nil {
		module.mistake(fmt.Errorf("tool %q: %w", name, err))
		return
	}
	o := &offer{op: abi.OpTool + name, fn: f, Tool: abi.Tool{Name: name, Description: description, InputSchema: f.InputSchema}}
	if !isResult(*new(Out)) {
		o.OutputSchema = f.OutputSchema
	}
	module.add(o, options)
}
