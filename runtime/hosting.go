package runtime

import (
	"context"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
)

type remote = hosting.Remote[Request, Error]

func init() {
	hosting.AttachRemote = func(rt any, source string, r any) error { return rt.(*Runtime).attachRemote(source, r.(remote)) }
	hosting.Vet = func(ctx context.Context, rt any, source string, wasm, signature []byte) error {
		return rt.(*Runtime).vet(ctx, source, wasm, signature)
	}
	hosting.SetStored = func(ctx context.Context, rt any, name string, m *hosting.StoredModule) error {
		return rt.(*Runtime).setStored(ctx, name, m)
	}
}
