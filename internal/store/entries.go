package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// What one conversation may hold. A run has all of it in memory.
const (
	maxEntries           = 10_000
	maxConversationBytes = 64 << 20
	// pageBytes ends a page of entries, after the one that passes it.
	pageBytes = 4 << 20
)

// Hold is a run's claim to be the only one that adds to a conversation. Once it has been
// lost, to another run or by a deletion, its uses fail with [ErrConflict].
type Hold struct {
	Owner, ID string
	// Holder is a name that no other run has.
	Holder string
}

const held = owned + " AND holder = $3"

func (h Hold) with(more ...any) []any {
	return append([]any{[]byte(h.Owner), asText(h.ID), h.Holder}, more...)
}

// Take claims a conversation that is free, or whose holder has not been heard from after
// stale. Any other, and one that is not there, is [ErrConflict].
func (d *DB) Take(ctx context.Context, h Hold, stale time.Time) error {
	return d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		if err := roomFor(ctx, tx, h.Owner, 0); err != nil {
			return err
		}
		return changeOne(ctx, tx, ErrConflict, "UPDATE conversations SET holder = $3, beat = $4, stop = 0"+owned+" AND (holder = '' OR beat <= $5)",
			h.with(time.Now().UnixMicro(), stale.UnixMicro())...)
	})
}

// Renew says that the holder is alive, and reports whether it has been asked to stop.
func (d *DB) Renew(ctx context.Context, h Hold) (stop bool, _ error) {
	err := d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return orLost(tx.QueryRowContext(ctx, "UPDATE conversations SET beat = $4"+held+" RETURNING stop", h.with(time.Now().UnixMicro())...).Scan(&stop))
	})
	return stop, err
}

// Release frees the conversation for another run.
func (d *DB) Release(ctx context.Context, h Hold) error {
	return d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return changeOne(ctx, tx, ErrConflict, "UPDATE conversations SET holder = '', beat = 0"+held, h.with()...)
	})
}

// AskToStop leaves word for the run that holds a conversation. With none it is [ErrNotFound].
func (d *DB) AskToStop(ctx context.Context, owner, id string) error {
	return d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		return changeOne(ctx, tx, ErrNotFound, "UPDATE conversations SET stop = 1"+owned+" AND holder <> ''", []byte(owner), asText(id))
	})
}

// Append adds an entry, whose index must be the next. It gives a conversation that has
// no title this one.
func (d *DB) Append(ctx context.Context, h Hold, index int, entry json.RawMessage, title string) error {
	if len(entry) > pageBytes {
		ctx = context.WithValue(ctx, movesBlob{}, true)
	}
	return d.write(ctx, func(ctx context.Context, tx *sql.Tx) error {
		var size int64
		err := orLost(tx.QueryRowContext(ctx, `UPDATE conversations SET entries = entries + 1, bytes = bytes + $5, updated = $6,
			title = CASE title WHEN '' THEN $7 ELSE title END`+held+" AND entries = $4 RETURNING bytes",
			h.with(index, len(entry), time.Now().UnixMicro(), asText(title))...).Scan(&size))
		if err != nil {
			return err
		} else if index >= maxEntries || size > maxConversationBytes {
			return Full(fmt.Sprintf("The conversation is full: it may have %d entries and %d MiB. Start another.", maxEntries, maxConversationBytes>>20))
		}
		_, err = tx.ExecContext(ctx, "INSERT INTO conversation_entries VALUES ($1, $2, $3, $4)", h.ID, index, size-int64(len(entry)), []byte(entry))
		return err
	})
}

func orLost(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return ErrConflict
	}
	return err
}

// Entries returns a page of them from an index on, which is empty only past the last.
// limit is as in [Page].
func (d *DB) Entries(ctx context.Context, owner, id string, from, limit int) ([]json.RawMessage, error) {
	_, limit = Page{Limit: limit}.bounds()
	return queryAll(ctx, d, func(rows *sql.Rows, body *json.RawMessage) error { return rows.Scan((*[]byte)(body)) },
		`SELECT body FROM conversation_entries WHERE conversation = (SELECT id FROM conversations`+owned+`) AND n >= $3
		AND start < (SELECT start FROM conversation_entries WHERE conversation = $2 AND n = $3) + $4 ORDER BY n LIMIT $5`,
		[]byte(owner), asText(id), from, pageBytes, limit)
}
