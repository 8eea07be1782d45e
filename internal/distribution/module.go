// Package distribution owns moving modules between machines: registries, URLs and
// files, the lock file, and the files that install puts in the tools folder. It
// never runs a module, and leaves it to the caller to judge one.
package distribution

import (
	"crypto/sha256"
	"fmt"
	"io"

	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

// maxCompanion is the most that the runtime reads of a file beside a module.
const maxCompanion = 1 << 20

// Module is a module and what travels with it. A part that it lacks is nil.
type Module struct {
	Wasm, Signature []byte
	// Description is the YAML file of a WASI command.
	Description []byte
	// Manifest is the digest that a registry has it under.
	Manifest string
}

// Digests stand for the parts of a module. That of a missing part is empty.
type Digests struct {
	Wasm        string `json:"wasm"`
	Signature   string `json:"signature,omitempty"`
	Description string `json:"description,omitempty"`
}

// The positions of a module's parts in the arrays that list them.
const (
	wasmPart = iota
	signaturePart
	descriptionPart
)

var suffixes = [3]string{".wasm", ".wasm.sig", ".yaml"}

func (m *Module) parts() [3][]byte { return [3][]byte{m.Wasm, m.Signature, m.Description} }
func (d Digests) parts() [3]string { return [3]string{d.Wasm, d.Signature, d.Description} }

// Digests hashes the parts.
func (m *Module) Digests() Digests {
	return Digests{digestOf(m.Wasm), digestOf(m.Signature), digestOf(m.Description)}
}

func digestOf(data []byte) string {
	if data == nil {
		return ""
	}
	return fmt.Sprintf("sha256:%x", sha256.Sum256(data))
}

var digestForm = lazy.Regexp(`^sha256:[0-9a-f]{64}$`)

// IsDigest reports whether s is "sha256:" and a hash in lower-case hex.
func IsDigest(s string) bool { return digestForm().MatchString(s) }

// ReadModule reads a module's file and those beside it.
func ReadModule(path string) (*Module, error) {
	wasm, _, err := folder.Read(path)
	if err != nil {
		return nil, err
	}
	description, name, err := folder.ReadDescription(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return &Module{Wasm: wasm, Signature: folder.ReadSignature(path), Description: description}, nil
}

func tooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
}

func readCapped(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, tooLarge(limit)
	}
	return data, err
}
