package schemafix

import (
	"errors"
	"fmt"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/jsontree"
	"github.com/forge-wasm/forge-wasm/internal/schema"
)

// maxTried bounds the work on one schema's patterns. Those after it are dropped untried.
const maxTried = 100

// patterns remembers which compile.
type patterns struct {
	usable map[string]bool
	spent  bool
}

func (p *patterns) compiles(source string) bool {
	usable, tried := p.usable[source]
	if tried || p.spent {
		return usable
	}
	if p.usable == nil {
		p.usable = map[string]bool{}
	}
	_, err := schema.Compile(jsontree.Encode(jsontree.NewObject().Set("pattern", source)))
	p.usable[source] = err == nil
	p.spent = len(p.usable) == maxTried || errors.Is(err, schema.ErrTooCostly)
	return err == nil
}

// fixPatterns drops those that need backtracking. The model still gets to read them.
func (f *fixer) fixPatterns(o *jsontree.Object) {
	if f.patterns == nil {
		return
	}
	if source, ok := o.Values["pattern"].(string); ok && !f.patterns.compiles(source) {
		about, _ := o.Values["description"].(string)
		o.Set("description", strings.TrimSpace(about+" (Must match the pattern "+source+")")).Remove("pattern")
		f.dropped++
	}
	members, ok := o.Values["patternProperties"].(*jsontree.Object)
	if !ok {
		return
	}
	for _, source := range members.Keys {
		if !f.patterns.compiles(source) {
			members.Remove(source)
			// The names that it matched would fall to these.
			o.Remove("additionalProperties")
			o.Remove("unevaluatedProperties")
			f.dropped++
		}
	}
}

// loosened is told that o's keyword now lets more pass. Under some keywords, o
// would then let less pass.
func (f *fixer) loosened(o *jsontree.Object, key, at string) {
	switch {
	case key == "oneOf" && !o.Has("anyOf"):
		o.Rename("oneOf", "anyOf")
	case key == "contains":
		o.Remove("maxContains")
	case key == "oneOf" || key == "not":
		o.Remove(key)
	case key == "if" && f.err == nil:
		f.err = fmt.Errorf("the condition at %.120s depends on a pattern that cannot be used", at)
	}
}
