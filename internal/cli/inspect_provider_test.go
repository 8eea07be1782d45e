package cli

import (
	"strings"
	"testing"

	"github.com/forge-wasm/forge-wasm/abi"
	"github.com/forge-wasm/forge-wasm/runtime"
)

func TestInspectShowsAProvider(t *testing.T) {
	for _, provider := range []bool{false, true} {
		text := inspectionText(&runtime.Inspection{Source: "acme", Manifest: abi.Manifest{Provider: provider}})
		if strings.Contains(text, "providers: {acme: {module: acme}}") != provider {
			t.Errorf("with provider %v, got %s", provider, text)
		}
	}
}
