package config

import _ "embed"

// Schema is the JSON Schema of the file, for editors. It checks keys and the form of
// values, and leaves the rest to [Load]. A test keeps it to the keys that are read here.
//
//go:embed forge.schema.json
var Schema string
