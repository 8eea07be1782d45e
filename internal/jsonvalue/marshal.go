package jsonvalue

import (
	"bytes"
	"encoding/json"
)

// Marshal is [json.Marshal], less its escaping of HTML: models and people read this JSON.
func Marshal(v any) ([]byte, error) {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	err := enc.Encode(v)
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), err
}

// Arguments returns the text of a call's arguments, unchecked. Bytes are taken to be
// JSON already, and null or nothing stands for an empty object. size is how many bytes
// were given, white space included, which is what a limit applies to.
func Arguments(args any) (text []byte, size int, err error) {
	switch args := args.(type) {
	case json.RawMessage:
		text = args
	case []byte:
		text = args
	default:
		if text, err = json.Marshal(args); err != nil {
			return nil, 0, err
		}
	}
	size = len(text)
	if text = bytes.Trim(text, " \t\r\n"); len(text) == 0 || string(text) == "null" {
		text = []byte("{}")
	}
	return text, size, nil
}
