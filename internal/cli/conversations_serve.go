package cli

import (
	"context"

	"github.com/forge-wasm/forge-wasm/internal/config"
	"github.com/forge-wasm/forge-wasm/internal/conversations"
	"github.com/forge-wasm/forge-wasm/internal/session"
)

// conversationRoutes are there even while they are off, since an edit can turn them on.
func (a *app) conversationRoutes(ctx context.Context, s served) []route {
	a.conversations = conversations.New(ctx, conversations.Options{
		Log: s.log,
		Host: func() *session.Host {
			host := a.newHost(ctx, s.rt)
			if a.state != nil {
				host.DB = a.state.DB
			}
			return host
		},
		Settings: func() config.Conversations {
			c := s.config().Conversations
			c.Enabled = c.Enabled || a.servesConversations
			return c
		},
	})
	return []route{{"/conversations", anyCaller, a.conversations}, {"/conversations/", anyCaller, a.conversations}}
}

// endConversations returns when their runs have saved their entries, or ctx ends.
func (a *app) endConversations(ctx context.Context) {
	if a.conversations != nil {
		_ = a.conversations.Shutdown(ctx) // the server's own shutdown then reports ctx
	}
}
