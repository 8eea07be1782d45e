package typed

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
)

// decode fills target, a pointer to a zero In.
func (m *model) decode(args []byte, target any) error {
	value := reflect.ValueOf(target).Elem()
	// Null would leave a pointer nil, and here it stands for {}.
	if readDirect(args, m.root, value, 0) && (m.root.kind != kindPointer || string(bytes.TrimSpace(args)) != "null") {
		return nil
	}
	value.SetZero()
	return m.decodeAny(args, target)
}

func (m *model) decodeAny(args []byte, target any) error {
	args = bytes.TrimSpace(args)
	if len(args) == 0 || string(args) == "null" {
		args = []byte("{}")
	}
	if !m.hasDefaults {
		if m.unmarshal(args, target) == nil {
			return nil
		}
		reflect.ValueOf(target).Elem().SetZero()
	}
	if !json.Valid(args) {
		return &ArgumentError{Err: fmt.Errorf("not JSON: %w", json.Unmarshal(args, new(json.RawMessage)))}
	}
	args, _ = rewrite(args, m.root) // Wrap has resolved every default.
	err := m.unmarshal(args, target)
	if err == nil {
		return nil
	}
	if located := locate(&cursor{data: args}, m.root); located != nil {
		return located
	}
	return &ArgumentError{Err: err}
}

func (m *model) unmarshal(data []byte, target any) error {
	if !m.hasAny {
		return json.Unmarshal(data, target)
	}
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.UseNumber()
	if err := dec.Decode(target); err != nil {
		return err
	}
	if dec.InputOffset() < int64(len(data)) {
		return fmt.Errorf("text after the value, at byte %d", dec.InputOffset())
	}
	return nil
}
