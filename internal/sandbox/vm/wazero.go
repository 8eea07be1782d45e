package vm

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/forge-wasm/forge-wasm/internal/cache"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/linear"
	"github.com/forge-wasm/forge-wasm/internal/sandbox/rewrite"
)

// Wazero is the engine that every build has.
type Wazero struct {
	// Interpret makes code that is ready in a tenth of the time, and runs slowly.
	Interpret bool
}

// Name implements [Engine].
func (Wazero) Name() string { return "wazero" }

// Usable implements [Engine].
func (Wazero) Usable() error { return nil }

// Memory implements [Engine].
func (Wazero) Memory(tracking bool) linear.New {
	if !tracking {
		return linear.Copied
	}
	best, _ := linear.Best()
	return best
}

// Compile implements [Engine].
func (w Wazero) Compile(m *rewrite.Module, imports []Import, c *cache.Cache, uncached func(error)) (Code, error) {
	if w.Interpret {
		return compileWazero(m, imports, wazero.NewRuntimeConfigInterpreter(), nil)
	}
	var code Code
	cacheErr := c.Folder(fmt.Sprintf("code-%x", sha256.Sum256(m.Binary)), func(dir string) error {
		cache, err := wazero.NewCompilationCacheWithDir(dir)
		if err == nil {
			code, err = compileWazero(m, imports, wazero.NewRuntimeConfig(), cache)
		}
		return err
	})
	if cacheErr == nil {
		return code, nil
	}
	code, err := compileWazero(m, imports, wazero.NewRuntimeConfig(), nil)
	if err == nil && c != nil {
		uncached(cacheErr)
	}
	return code, err
}

// wazeroCode has a runtime and a cache folder of its own, so that closing it frees
// everything, instantiating it contends with no other, and a damaged entry can be
// found and replaced.
type wazeroCode struct {
	runtime  wazero.Runtime
	cache    wazero.CompilationCache
	compiled wazero.CompiledModule
}

// compileWazero compiles on the calling goroutine. wazero can use several, but a
// panic on one of those would end the process.
func compileWazero(m *rewrite.Module, imports []Import, config wazero.RuntimeConfig, cache wazero.CompilationCache) (_ Code, err error) {
	ctx := context.Background()
	config = config.WithCoreFeatures(api.CoreFeaturesV2).WithDebugInfoEnabled(false)
	if cache != nil {
		config = config.WithCompilationCache(cache)
	}
	c := &wazeroCode{runtime: wazero.NewRuntimeWithConfig(ctx, config), cache: cache}
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("the engine failed to compile it: %v", r)
		}
		if err != nil {
			c.Close()
		}
	}()

	if err = link(ctx, c.runtime, imports); err == nil {
		c.compiled, err = c.runtime.CompileModule(ctx, m.Binary)
	}
	if err != nil {
		line, _, _ := strings.Cut(err.Error(), "\n")
		return nil, fmt.Errorf("it is not valid Wasm: %s", line)
	}
	return c, nil
}

func (c *wazeroCode) Close() {
	_ = c.runtime.Close(context.Background())
	if c.cache != nil {
		_ = c.cache.Close(context.Background())
	}
}

func link(ctx context.Context, r wazero.Runtime, imports []Import) error {
	builders := map[string]wazero.HostModuleBuilder{}
	for _, i := range imports {
		if builders[i.Module] == nil {
			builders[i.Module] = r.NewHostModuleBuilder(i.Module)
		}
		call := api.GoFunc(func(ctx context.Context, stack []uint64) { i.Call(ctx.(*wazeroInstance).host, stack) })
		builders[i.Module].NewFunctionBuilder().WithGoFunction(call, valueTypes(i.Params), valueTypes(i.Results)).Export(i.Name)
	}
	for _, b := range builders {
		if _, err := b.Instantiate(ctx); err != nil {
			return err
		}
	}
	return nil
}

func valueTypes(letters string) []api.ValueType {
	types := make([]api.ValueType, len(letters))
	for i, letter := range letters {
		types[i] = api.ValueTypeI32
		if letter == 'I' {
			types[i] = api.ValueTypeI64
		}
	}
	return types
}
