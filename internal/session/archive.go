package session

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/forge-wasm/forge-wasm/internal/store"
	"github.com/forge-wasm/forge-wasm/runtime/agent"
)

// MaxPage is the most conversations or entries in a page.
const MaxPage = 1000

// Archive is one owner's conversations, in a database or on a server.
type Archive interface {
	// List starts with the last used, or after an earlier page's cursor.
	List(ctx context.Context, cursor string, limit int) (*List, error)
	// Read returns a conversation with a page of its entries, from an index on.
	Read(ctx context.Context, id string, from, limit int) (*Transcript, error)
	Delete(ctx context.Context, id string) error
}

// List is a page of conversations.
type List struct {
	Conversations []store.Conversation `json:"conversations"`
	Next          string               `json:"next_cursor,omitempty"`
}

// Transcript is a conversation, and some of its entries.
type Transcript struct {
	store.Conversation
	Messages []agent.Entry `json:"messages"`
	// Next is the index at which the next page starts, if there is one.
	Next int `json:"next,omitempty"`
}

// ReadAll returns a conversation with all its entries.
func ReadAll(ctx context.Context, a Archive, id string) (*Transcript, error) {
	all := []agent.Entry{}
	for {
		page, err := a.Read(ctx, id, len(all), MaxPage)
		if err != nil {
			return nil, err
		}
		if all = append(all, page.Messages...); page.Next == 0 || len(page.Messages) == 0 {
			page.Messages = all
			return page, nil
		}
	}
}

// Latest returns the ID of the last used conversation in which something was said.
func Latest(ctx context.Context, a Archive) (string, error) {
	for cursor := ""; ; {
		page, err := a.List(ctx, cursor, 100)
		if err != nil {
			return "", err
		}
		for _, c := range page.Conversations {
			if c.Entries > 0 {
				return c.ID, nil
			}
		}
		if cursor = page.Next; cursor == "" {
			return "", failure(CodeNotFound, "There is no conversation to continue. Leave out --continue to start one.")
		}
	}
}

// Stored is an [Archive] in a database.
type Stored struct {
	DB    *store.DB
	Owner string
}

// Get describes a conversation.
func (s Stored) Get(ctx context.Context, id string) (store.Conversation, error) {
	c, err := s.DB.Conversation(ctx, s.Owner, id)
	return c, orAbsent(err, id)
}

// List is that of [Archive].
func (s Stored) List(ctx context.Context, cursor string, limit int) (*List, error) {
	all, next, err := s.DB.Conversations(ctx, s.Owner, cursor, limit)
	return &List{all, next}, err
}

// Read is that of [Archive].
func (s Stored) Read(ctx context.Context, id string, from, limit int) (*Transcript, error) {
	c, err := s.Get(ctx, id)
	if err != nil {
		return nil, err
	}
	bodies, err := s.DB.Entries(ctx, s.Owner, id, from, limit)
	if err != nil {
		return nil, err
	}
	t := &Transcript{Conversation: c, Messages: make([]agent.Entry, len(bodies))}
	for i, body := range bodies {
		if err := json.Unmarshal(body, &t.Messages[i]); err != nil {
			return nil, fmt.Errorf("entry %d of the conversation %s is damaged: %w. Start another", from+i, id, err)
		}
	}
	if next := from + len(bodies); next < c.Entries {
		t.Next = next
	}
	return t, nil
}

// Delete is that of [Archive].
func (s Stored) Delete(ctx context.Context, id string) error {
	return orAbsent(s.DB.DeleteConversation(ctx, s.Owner, id), id)
}
