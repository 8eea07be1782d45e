package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// What one owner may keep. The bytes are checked as a run starts, so those under way can pass them.
const (
	maxConversations = 10_000
	maxOwnerBytes    = 2 << 30
	// keptEmpty is how long a conversation in which nothing was said is safe from removal.
	keptEmpty = 24 * time.Hour
)

// Full is the error for a conversation, or an owner, that is at a limit.
type Full string

func (f Full) Error() string { return string(f) }

// ErrCursor is the error for a cursor that no list gave.
var ErrCursor = errors.New("it is not the cursor of an earlier page")

// Conversation describes one. Every use of it names its owner, and to anyone else it
// is [ErrNotFound].
type Conversation struct {
	ID      string    `json:"id"`
	Title   string    `json:"title"`
	Created time.Time `json:"created"`
	Updated time.Time `json:"updated"`
	Entries int       `json:"entries"`
	Bytes   int64     `json:"bytes"`
	// Beat is when the run that holds it was last heard from, or zero if none does.
	Beat time.Time `json:"-"`
}

const (
	conversationColumns = "SELECT id, title, created, updated, entries, bytes, beat FROM conversations"
	// An owner is bytes, since two names must not become one on their way to being text.
	owned = " WHERE owner = $1 AND id = $2"
)

func scanConversation(rows *sql.Rows, c *Conversation) error {
	var created, updated, beat int64
	err := rows.Scan(&c.ID, &c.Title, &created, &updated, &c.Entries, &c.Bytes, &beat)
	if c.Created, c.Updated = time.UnixMicro(created).UTC(), time.UnixMicro(updated).UTC(); beat != 0 {
		c.Beat = time.UnixMicro(beat)
	}
	return err
}

// CreateConversation makes an empty one. Its ID must be new among those of every owner.
func (d *DB) CreateConversation(ctx context.Context, owner, id, title string) (Conversation, error) {
	now := time.Now().UTC().Truncate(time.Microsecond)
	return Conversation{ID: id, Title: title, Created: now, Updated: now}, d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		if d.Shared() { // or replicas could each take the last place
			if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock(hashtext($1))", asText(owner)); err != nil {
				return err
			}
		}
		_, err := tx.ExecContext(ctx, "DELETE FROM conversations WHERE owner = $1 AND entries = 0 AND updated < $2 AND beat < $2",
			[]byte(owner), now.Add(-keptEmpty).UnixMicro())
		if err == nil {
			err = roomFor(ctx, tx, owner, 1)
		}
		if err == nil {
			_, err = tx.ExecContext(ctx, "INSERT INTO conversations VALUES ($2, $1, $3, $4, $4, 0, 0, '', 0, 0)", []byte(owner), id, asText(title), now.UnixMicro())
		}
		return err
	})
}

func roomFor(ctx context.Context, tx *sql.Tx, owner string, more int64) error {
	const fix = "Delete some, as with 'forge-wasm conversations delete --older-than 30d'."
	var count, size int64
	err := tx.QueryRowContext(ctx, "SELECT count(*), CAST(coalesce(sum(bytes), 0) AS BIGINT) FROM conversations WHERE owner = $1", []byte(owner)).Scan(&count, &size)
	switch {
	case err != nil:
		return err
	case count+more > maxConversations:
		return Full(fmt.Sprintf("You have %d conversations, which is the most. %s", maxConversations, fix))
	case size >= maxOwnerBytes:
		return Full(fmt.Sprintf("Your conversations take %d GiB, which is the most. %s", maxOwnerBytes>>30, fix))
	}
	return nil
}

// Conversation returns one of the owner's.
func (d *DB) Conversation(ctx context.Context, owner, id string) (Conversation, error) {
	all, err := queryAll(ctx, d, scanConversation, conversationColumns+owned, []byte(owner), asText(id))
	if err != nil {
		return Conversation{}, err
	} else if len(all) == 0 {
		return Conversation{}, ErrNotFound
	}
	return all[0], nil
}

// Conversations returns a page of the owner's, the last used first, and the cursor of the
// next page if there is one. limit is as in [Page].
func (d *DB) Conversations(ctx context.Context, owner, cursor string, limit int) (all []Conversation, next string, err error) {
	before, id := int64(math.MaxInt64), ""
	if cursor != "" {
		var updated string
		updated, id, _ = strings.Cut(cursor, ".")
		if before, err = strconv.ParseInt(updated, 10, 64); err != nil {
			return nil, "", ErrCursor
		}
	}
	_, limit = Page{Limit: limit}.bounds()
	all, err = queryAll(ctx, d, scanConversation, conversationColumns+" WHERE owner = $1 AND (updated, id) < ($2, $3) ORDER BY updated DESC, id DESC LIMIT $4",
		[]byte(owner), before, asText(id), limit+1)
	if len(all) > limit {
		all, next = all[:limit], fmt.Sprint(all[limit-1].Updated.UnixMicro(), ".", all[limit-1].ID)
	}
	return all, next, err
}

// DeleteConversation removes one with its entries. A run that holds it can add no more.
func (d *DB) DeleteConversation(ctx context.Context, owner, id string) error {
	if d.absent() {
		return ErrNotFound
	}
	return d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		err := changeOne(ctx, tx, ErrNotFound, "DELETE FROM conversations"+owned, []byte(owner), asText(id))
		if err == nil {
			_, err = tx.ExecContext(ctx, "DELETE FROM conversation_entries WHERE conversation = $1", id)
		}
		return err
	})
}

// changeOne returns none if the statement matches no row.
func changeOne(ctx context.Context, tx *sql.Tx, none error, statement string, args ...any) error {
	result, err := tx.ExecContext(ctx, statement, args...)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return none
	}
	return err
}
