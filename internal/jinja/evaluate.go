package jinja

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/nikolalohinski/gonja/v2/builtins"
	"github.com/nikolalohinski/gonja/v2/config"
	"github.com/nikolalohinski/gonja/v2/exec"
	"github.com/nikolalohinski/gonja/v2/loaders"
	"github.com/nikolalohinski/gonja/v2/parser"
	"github.com/nikolalohinski/gonja/v2/tokens"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// evaluate has no limits, so only a worker may call it. Without data it only checks.
func evaluate(source string, data json.RawMessage, out io.Writer) (a answer) {
	defer func() {
		if cause := recover(); cause != nil {
			a = answer{Failure: fmt.Sprintf("it cannot be evaluated: %.200v", cause)}
		}
	}()
	settings := config.New()
	if data == nil {
		if a = vet(source, settings); a.Failure != "" {
			return a
		}
	}
	// The loader holds this template alone, so no tag could reach a file.
	template, err := exec.NewTemplate("/t", settings, loaders.MustNewMemoryLoader(map[string]string{"/t": source}), &exec.Environment{
		Context: exec.EmptyContext().Update(builtins.GlobalFunctions),
		Filters: builtins.Filters, Tests: builtins.Tests, ControlStructures: builtins.ControlStructures, Methods: builtins.Methods,
	})
	if err != nil {
		// The outer error quotes the whole source.
		a = failure(cmp.Or(errors.Unwrap(err), err))
		a.Line = cmp.Or(a.Line, 1+strings.Count(strings.TrimRight(source, "\n"), "\n"))
		return a
	}
	if data == nil {
		return a
	}
	var variables map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err = decoder.Decode(&variables); err == nil {
		withNumbers(variables)
		err = template.Execute(out, exec.NewContext(variables))
	}
	if err != nil {
		return failure(err)
	}
	return a
}

// vet finds what gonja would report only on rendering, or without its line.
func vet(source string, settings *config.Config) answer {
	var previous tokens.Token
	for stream := tokens.LexAll(source, settings); !stream.End(); stream.Next() {
		t := *stream.Current()
		switch {
		case t.Type != tokens.Name:
		case previous.Type == tokens.BlockBegin && (t.Val == "include" || t.Val == "import" || t.Val == "from" || t.Val == "extends"):
			return answer{Line: t.Line, Failure: t.Val + " is not available, since a template cannot read files. Put the text in the template"}
		case previous.Type == tokens.Pipe && !builtins.Filters.Exists(t.Val):
			return answer{Line: t.Line, Failure: fmt.Sprintf("there is no filter %.50q. Check its spelling", t.Val)}
		}
		previous = t
	}
	return answer{}
}

var lineInMessage = lazy.Regexp(`(?:Line: |at line )([1-9][0-9]*)`)

// failure keeps the innermost cause, which gonja puts last.
func failure(err error) (a answer) {
	if a.Failure = err.Error(); len(a.Failure) > 1<<16 {
		a.Failure = a.Failure[len(a.Failure)-1<<16:]
	}
	for _, match := range lineInMessage().FindAllStringSubmatch(a.Failure, -1) {
		a.Line, _ = strconv.Atoi(match[1])
	}
	if syntax, ok := errors.AsType[*parser.SyntaxError](err); ok {
		a.Failure, a.Line = syntax.Message, cmp.Or(syntax.Line, a.Line)
	}
	if len(a.Failure) > 300 {
		a.Failure = "…" + strings.ToValidUTF8(a.Failure[len(a.Failure)-300:], "")
	}
	a.Failure = cmp.Or(a.Failure, "it is not valid")
	return a
}

// withNumbers keeps 3 from being written as 3.0, and a large id from being rounded.
func withNumbers(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := strconv.Atoi(v.String()); err == nil {
			return n
		}
		f, _ := v.Float64()
		return f
	case []any:
		for i := range v {
			v[i] = withNumbers(v[i])
		}
	case map[string]any:
		for key := range v {
			v[key] = withNumbers(v[key])
		}
	}
	return value
}
