//go:build interop

package toolchains

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

const module = "my-tool.wasm"

var languages = []struct {
	name, main, probe string
	// check runs the language's checker. Rust's warnings are denied in every build.
	check []string
}{
	{"go", "main.go", "", []string{"go", "vet", "./..."}},
	{"c", "main.c", "probe.c", []string{"sh", "-c", "clang --target=wasm32-wasi -std=c11 -Wall -Wextra -Wpedantic -Werror -fsyntax-only -Isdk main.c sdk/*.c"}},
	{"assemblyscript", "index.ts", "probe.ts", []string{"node", "node_modules/assemblyscript/bin/asc.js", "--noEmit"}},
	{"rust", "src/lib.rs", "probe.rs", nil},
}

func TestLanguages(t *testing.T) {
	binary, err := servertest.Binary()
	if err != nil {
		t.Fatal(err)
	}
	for _, lang := range languages {
		t.Run(lang.name, func(t *testing.T) {
			t.Parallel()
			u := user{t, binary, t.TempDir(), []string{
				"FORGE_WASM_HOME=" + t.TempDir(), "GOPROXY=off", "CARGO_NET_OFFLINE=true", "RUSTFLAGS=-D warnings",
			}}
			const folder = "My Tööl's 'x' & 'y'/My Tool"
			u.forge("new", folder, "--lang", lang.name)
			if lang.name == "assemblyscript" {
				u.run("npm", "install", "--prefix", folder, "--no-audit", "--no-fund")
			}
			u.forge("build", folder)
			u.dir = filepath.Join(u.dir, folder)

			u.wantIn(u.forge("call", "--tools", ".", "my-tool__greet", `{"name": "\"Zo\u00eb\" \ud83c\udf0d"}`), `Hello, "Zoë" 🌍!`)
			u.wantIn(u.forge("inspect", module), "starts from a snapshot")
			if lang.check != nil {
				if out := u.run(lang.check[0], lang.check[1:]...); out != "" {
					t.Errorf("the checker says:\n%s", out)
				}
			}
			u.sub("own test", func(u user) {
				if lang.name == "go" {
					u.wantIn(u.run("go", "test", "-v", "./..."), "PASS: TestGreet")
				} else {
					u.forge("test", "tests.yaml")
				}
			})
			u.sub("stamp", testStamp)
			u.sub("mistake", func(u user) { testMistake(u, lang.main) })
			if lang.probe == "" {
				return
			}
			probe, err := os.ReadFile(filepath.Join("testdata", lang.probe))
			if err != nil {
				t.Fatal(err)
			}
			u.write(lang.main, probe)
			u.forge("build", ".")
			u.sub("bindings", testBindings)
			u.sub("json", testJSON)
		})
	}
}

// testStamp alters only the stamp. A listing that ran the module would not show that.
func testStamp(u user) {
	wasm := u.read(module)
	section := bytes.LastIndex(wasm, []byte("forge.manifest"))
	if section < 0 {
		u.Fatal("the module has no stamp")
	}
	copy(wasm[section:], bytes.Replace(wasm[section:], []byte("Greet someone"), []byte("From a stamp,"), 1))
	u.write("altered.wasm", wasm)
	u.wantIn(u.forge("list", "--tools", "."), "From a stamp, by name.")
}

func testMistake(u user, main string) {
	good := u.read(module)
	u.write(main, append(u.read(main), "\n)\n"...))
	out, err := u.try(u.binary, "build", ".")
	if err == nil || !bytes.Equal(u.read(module), good) {
		u.Errorf("the build must fail and leave the module; it gave %v", err)
	}
	u.wantIn(out, main)
}
