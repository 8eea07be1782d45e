package config

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math/big"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/forge-wasm/forge-wasm/internal/jsonvalue"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// anyJSON converts a value from its text, so that no number passes through a
// float and no date through a time.
func (v value) anyJSON() (json.RawMessage, error) {
	if v.isNull() {
		return nil, nil
	}
	var out bytes.Buffer
	err := v.writeJSON(&out)
	return out.Bytes(), err
}

func (v value) writeJSON(out *bytes.Buffer) (err error) {
	var children []value
	var brackets string
	switch v.node.Kind {
	case yaml.SequenceNode:
		children, brackets = v.items(), "[]"
	case yaml.MappingNode:
		if children, err = v.members(); err != nil {
			return err
		}
		brackets = "{}"
	default:
		text, err := v.scalarJSON()
		out.WriteString(text)
		return err
	}
	out.WriteByte(brackets[0])
	for i, child := range children {
		if i > 0 {
			out.WriteByte(',')
		}
		if child.key != nil {
			out.WriteString(quote(child.key.Value) + ":")
		}
		if err := child.writeJSON(out); err != nil {
			return err
		}
	}
	return out.WriteByte(brackets[1])
}

var (
	decimal  = lazy.Regexp(`^(?:\+|(-))?(?:([0-9]+)(?:\.([0-9]*))?|\.([0-9]+))([eE][+-]?[0-9]+)?$`)
	prefixed = lazy.Regexp(`^[+-]?0[xob][0-9a-fA-F_]+$`)
)

func (v value) scalarJSON() (string, error) {
	text := v.node.Value
	if v.node.Tag == "!!int" || v.node.Tag == "!!float" {
		text = strings.ToLower(strings.ReplaceAll(text, "_", ""))
	}
	// The parser takes a number that does not fit 64 bits for text, so ask the style.
	plain := v.node.Style == 0
	switch parts := decimal().FindStringSubmatch(text); {
	case v.isNull():
		return "null", nil
	case v.node.Tag == "!!bool":
		return strings.ToLower(text), nil
	case plain && parts != nil:
		sign, whole, fraction, exponent := parts[1], cmp.Or(parts[2], "0"), parts[3]+parts[4], parts[5]
		if len(whole) > 1 && whole[0] == '0' {
			return "", v.invalid("has a leading zero, so it may be octal, decimal or text. Put it in quotes, or remove the zero")
		}
		return sign + whole + strings.TrimSuffix("."+fraction, ".") + exponent, nil
	case v.node.Tag == "!!float":
		return "", v.invalid("is not a number that JSON has. Put it in quotes")
	case plain && prefixed().MatchString(text):
		if n, ok := new(big.Int).SetString(text, 0); ok {
			return n.String(), nil
		}
	}
	text, err := v.text("")
	return quote(text), err
}

func quote(text string) string {
	quoted, _ := jsonvalue.Marshal(text) // Every string can be encoded.
	return string(quoted)
}
