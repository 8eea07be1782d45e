package cli

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/forge-wasm/forge-wasm/internal/disk"
)

const (
	stateKeyName     = "state.key"
	stateKeyVariable = "FORGE_WASM_STATE_KEY"
	minStateKey      = 32
)

// stateKey returns the source of the key that seals what clients carry between
// the rounds of a call, and stored credentials. It touches no file until that is called.
func stateKey() (func() ([]byte, error), error) {
	key := os.Getenv(stateKeyVariable)
	// A guest could otherwise ask a person for the variable.
	_ = os.Unsetenv(stateKeyVariable)
	switch {
	case len(key) >= minStateKey:
		return func() ([]byte, error) { return []byte(key), nil }, nil
	case key != "":
		return nil, misuse("%s has %d bytes, and needs at least %d. Make one with: openssl rand -hex 32", stateKeyVariable, len(key), minStateKey)
	}
	return func() ([]byte, error) { return keyFile(inHome(stateKeyName)) }, nil
}

// orInMemory makes up a key if it must, which suits only what need not outlast the process.
func orInMemory(lasting func() ([]byte, error), log *slog.Logger) func() ([]byte, error) {
	return func() ([]byte, error) {
		key, err := lasting()
		if err != nil {
			log.Warn("the state key is kept in memory, so a call that waits for an answer cannot go on in another process; "+
				"set "+stateKeyVariable+" to share one", "error", err)
			return newKey(), nil
		}
		return key, nil
	}
}

// newKey is text, so that it can be copied into the variable for a replica.
func newKey() []byte {
	key := make([]byte, minStateKey)
	_, _ = rand.Read(key)
	return hex.AppendEncode(nil, key)
}

func keyFile(path string) ([]byte, error) {
	if path == "" {
		return nil, errors.New("there is no home folder")
	}
	key, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = createStateKey(path); err == nil || errors.Is(err, fs.ErrExist) {
			key, err = os.ReadFile(path)
		}
	}
	if key = bytes.TrimSpace(key); err == nil && len(key) < minStateKey {
		err = fmt.Errorf("%s has fewer than %d bytes; delete it to have a new one made", path, minStateKey)
	}
	return key, err
}

// createStateKey never replaces a key, which may be in use.
func createStateKey(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return disk.Claim(path, append(newKey(), '\n'), 0o600)
}
