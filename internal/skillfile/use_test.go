package skillfile

import (
	"reflect"
	"testing"
)

func TestToolPatterns(t *testing.T) {
	for _, c := range [][2][]string{{nil, nil}, {{}, {}}, {{"mcp__forge-wasm__text__*", "math__eval"}, {"text__*", "math__eval"}},
		{{"mcp__github__*", "mcp__github", "mcp__forge-wasm", "mcp__mine__text__hash"}, {"github__*", "github__*", "*", "text__hash"}},
	} {
		if got := ToolPatterns(c[0]); !reflect.DeepEqual(got, c[1]) {
			t.Errorf("%#v became %#v", c[0], got)
		}
	}
}
