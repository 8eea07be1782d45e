package runtime

import (
	"context"

	"github.com/forge-wasm/forge-wasm/internal/hosting"
)

type remote = hosting.Remote[Request, Error]

func init() {
	hosting.AttachRemote = func(rt any, source string, r any) error { return rt.(*Runtime).attachRemote(source, r.(remote)) }
	hosting.OriginOf = func(client any) *hosting.Origin { return &client.(*Client).origin }
	hosting.Route = func(view any) []string { return view.(*View).route() }
	hosting.WantResource = func(view any, uri string) func() { return view.(*View).wantResource(uri) }
	hosting.DisabledTools = func(view any) any { return view.(*View).disabledTools() }
	hosting.BeforeCall = func(options any, f func(context.Context)) { options.(*Options).beforeCall = f }
	hosting.Vet = func(ctx context.Context, rt any, source string, wasm, signature []byte) error {
		return rt.(*Runtime).vet(ctx, source, wasm, signature)
	}
	hosting.SetStored = func(ctx context.Context, rt any, name string, m *hosting.StoredModule) error {
		return rt.(*Runtime).setStored(ctx, name, m)
	}
}
