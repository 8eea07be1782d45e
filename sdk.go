// Package forgewasm holds the source of the guest SDKs, for "forge-wasm new" to
// copy. It is at the root because a package can embed only what is below it.
//
// To embed the host, import package runtime. To write a tool, import abi/guest.
package forgewasm

import "embed"

// SDK has the files under their paths in this module. It is not a stable API.
//
//go:embed LICENSE abi/*.go abi/guest abi/model internal/typed/*.go
//go:embed abi/c/*.[ch] abi/assemblyscript/*.ts abi/rust/Cargo.toml abi/rust/src
var SDK embed.FS
