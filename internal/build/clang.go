package build

import (
	"context"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forge-wasm/forge-wasm/internal/lazy"
)

var installClang = installer{
	"clang lld wasi-libc libclang-rt-dev-wasm32",
	`brew install llvm lld wasi-libc wasi-runtimes && export PATH="$(brew --prefix llvm)/bin:$PATH"`,
	"setx WASI_SDK_PATH FOLDER\nwhere FOLDER is an unpacked release of wasi-sdk",
}

// clangLacks matches what clang says without its Wasm backend, linker, libc or builtins.
var clangLacks = lazy.Regexp(`No available targets|unknown target triple|unable to execute command: (Executable|posix_spawn|program not)` +
	`|cannot open .*(crt1|libclang_rt)|unable to find library -lc\b|'(std(io|lib)|string|ctype|math|bits/[\w-]+)\.h' file not found`)

func compileC(ctx context.Context, p project, out string) error {
	clang := "clang"
	if sdk := os.Getenv("WASI_SDK_PATH"); sdk != "" {
		clang = filepath.Join(sdk, "bin", "clang")
	}
	if _, err := exec.LookPath(clang); err != nil {
		return installClang.missing(clang)
	}
	// With the stack first, an overflow traps, and does not run into the data.
	args := []string{"--target=wasm32-wasi", "-mexec-model=reactor", "-O2", "-Wl,--stack-first,-z,stack-size=262144", "-o", out}
	for _, path := range slices.Sorted(maps.Keys(sources(p.dir))) {
		if strings.HasSuffix(path, ".c") {
			args = append(args, "./"+path) // so that no name is taken for a flag
		}
	}
	if flags, err := os.ReadFile(filepath.Join(p.dir, "compile_flags.txt")); err == nil {
		for line := range strings.Lines(string(flags)) {
			if flag := strings.TrimSpace(line); flag != "" {
				args = append(args, flag)
			}
		}
	}
	output, err := p.run(p.command(ctx, clang, args...))
	if err != nil && clangLacks().MatchString(output) {
		return installClang.missing("part of clang's support for WASI")
	}
	return err
}
