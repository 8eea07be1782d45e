// Subject is the soak's Go guest. It behaves or not, as it is asked.
package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/forge-wasm/forge-wasm/abi/guest"
)

type none struct{}

type stamp struct {
	Version string `json:"version"`
	Calls   string `json:"calls"`
	Text    string `json:"text"`
}

type settings struct {
	Edit int `json:"edit"`
}

var (
	// The test makes another version by changing the digits in the binary.
	marker = "subject version 00000000"
	calls  byte
	held   [][]byte
)

func init() {
	guest.Tool("stamp", "Return the text, the version and the number of calls so far.", func(_ context.Context, in stamp) (stamp, error) {
		calls++
		return stamp{marker[strings.LastIndexByte(marker, ' ')+1:], string('0' + calls), in.Text}, nil
	})
	guest.Tool("settings", "Return the module's config.", func(ctx context.Context, _ none) (s settings, err error) {
		err = guest.Config(ctx, &s)
		return s, err
	})
	misbehave("panic", func() { go panic("on purpose"); select {} })
	misbehave("eat", func() { held = append(held, slices.Repeat([]byte{1}, 1<<20)) })
	misbehave("spin", func() {})
	misbehave("sleep", func() { time.Sleep(time.Hour) })
}

// misbehave adds a tool that says it has begun, and then repeats step for ever.
func misbehave(name string, step func()) {
	guest.Tool(name, "Never return.", func(ctx context.Context, _ none) (none, error) {
		guest.Progress(ctx, 1, 2, "begun")
		for {
			calls++
			step()
		}
	})
}

func main() {}
