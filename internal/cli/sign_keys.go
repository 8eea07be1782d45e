package cli

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"

	"golang.org/x/term"

	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/signature/signer"
	"github.com/forge-wasm/forge-wasm/internal/textfile"
)

func (a *app) generateKey(prefix string) error {
	if prefix == "" {
		return misuse("the prefix is empty. Give a name, or leave it out for cosign.")
	}
	keyFile, pubFile := prefix+".key", prefix+".pub"
	for _, file := range []string{keyFile, pubFile} {
		if _, err := os.Lstat(file); err == nil {
			return failed("%s exists, and a key is never replaced. Give another prefix, or move it away.", file)
		}
	}
	password, err := a.keyPassword(true)
	if err != nil {
		return err
	}
	private, public, err := signer.Generate(password)
	if err == nil {
		err = disk.Create(keyFile, private, 0o600)
	}
	if err == nil {
		err = disk.Create(pubFile, public, 0o644)
	}
	if err != nil {
		return failed("cannot make the key pair: %v", err)
	}
	return a.print(printable(fmt.Sprintf("Wrote %s, to keep secret, and %s, for trusted_keys in forge.yaml.\n", keyFile, pubFile)))
}

// readKeyFile takes a pipe too, so that a key from a secret store need not touch the disk.
func readKeyFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, failed("cannot read the key: %v", err)
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, 64<<10))
	if err != nil {
		return nil, failed("cannot read the key: %v", err)
	}
	if text, err := textfile.Decode(data); err == nil {
		data = []byte(text)
	}
	return data, nil
}

// keyPassword takes an empty COSIGN_PASSWORD for an empty password, as cosign does.
func (a *app) keyPassword(confirm bool) ([]byte, error) {
	if password, set := os.LookupEnv("COSIGN_PASSWORD"); set {
		return []byte(password), nil
	}
	in, ok := a.stdin.(*os.File)
	if !ok || !term.IsTerminal(int(in.Fd())) {
		return nil, misuse("there is no terminal to ask for the key's password. Set COSIGN_PASSWORD.")
	}
	password, err := a.askHidden(int(in.Fd()), "Password for the key: ")
	if err != nil || !confirm {
		return password, err
	}
	again, err := a.askHidden(int(in.Fd()), "The same again: ")
	if err == nil && !bytes.Equal(password, again) {
		err = failed("the passwords differ.")
	}
	return password, err
}

// askHidden catches an interrupt, which would leave the terminal without echo.
func (a *app) askHidden(terminal int, prompt string) ([]byte, error) {
	state, err := term.GetState(terminal)
	if err != nil {
		return nil, failed("cannot read the password: %v", err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	_, _ = io.WriteString(a.stderr, prompt)
	defer a.tell("")
	var password []byte
	read := make(chan error, 1)
	go func() {
		var err error
		password, err = term.ReadPassword(terminal)
		read <- err
	}()
	select {
	case err := <-read:
		if err != nil {
			return nil, failed("cannot read the password: %v", err)
		}
		return password, nil
	case <-ctx.Done():
		_ = term.Restore(terminal, state)
		return nil, failed("interrupted.")
	}
}
