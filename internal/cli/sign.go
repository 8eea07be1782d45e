package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/forge-wasm/forge-wasm/internal/disk"
	"github.com/forge-wasm/forge-wasm/internal/folder"
	"github.com/forge-wasm/forge-wasm/internal/signature/signer"
)

func (a *app) signCommand() *cobra.Command {
	var key string
	var generate bool
	cmd := &cobra.Command{
		Use:   "sign FILE --key KEY | sign --generate-key [PREFIX]",
		Short: "Sign a module, or make a key pair",
		Long: "Write a module's signature to FILE.sig, or a new key pair to PREFIX.key and PREFIX.pub\n" +
			"(default cosign). The formats are cosign's. The key's password comes from\n" +
			"COSIGN_PASSWORD, or else from the terminal.",
		Args: wantArgs(0, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			switch {
			case generate && key == "":
				return a.generateKey(append(args, "cosign")[0])
			case generate || key == "" || len(args) == 0:
				return errors.New("give either FILE and --key, or --generate-key")
			}
			return a.sign(args[0], key)
		},
	}
	cmd.Flags().StringVar(&key, "key", "", "sign with the private key in `FILE`, such as cosign.key")
	cmd.Flags().BoolVar(&generate, "generate-key", false, "make a key pair")
	return cmd
}

func (a *app) sign(file, keyFile string) error {
	wasm, _, err := folder.Read(file)
	if err != nil {
		return failed("%s: %v", file, err)
	}
	data, err := readKeyFile(keyFile)
	if err != nil {
		return err
	}
	key, err := signer.ParseKey(data)
	if err != nil {
		return failed("%s: %v", keyFile, err)
	}
	password, err := a.keyPassword(false)
	if err != nil {
		return err
	}
	signed, err := key.Sign(wasm, password)
	if err != nil {
		return failed("%s: %v", keyFile, err)
	}
	if err := disk.Replace(file+".sig", signed, 0o644); err != nil {
		return failed("cannot write the signature: %v", err)
	}
	return a.print(printable(fmt.Sprintf("Wrote %s.sig.\n", file)))
}
