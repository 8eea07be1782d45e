package store

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func begin(t *testing.T, d *DB, owner, id string) Hold {
	t.Helper()
	_, err := d.CreateConversation(t.Context(), owner, id, "")
	must(t, err)
	h := Hold{owner, id, "first"}
	must(t, d.Take(t.Context(), h, time.Time{}))
	return h
}

func entriesOf(t *testing.T, d *DB, h Hold, from, limit int) string {
	t.Helper()
	all, err := d.Entries(t.Context(), h.Owner, h.ID, from, limit)
	must(t, err)
	return fmt.Sprintf("%.3s", all)
}

func same(t *testing.T, got, want any) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testConversations(t *testing.T, connect func() *DB) {
	d, ctx := connect(), t.Context()
	wantErr(t, d.DeleteConversation(ctx, "ann", "a"), ErrNotFound)
	h := begin(t, d, "ann\x00", "a")
	large := `"` + strings.Repeat("x", pageBytes) + `"`
	for i, body := range []string{"0", "1", large, "3"} {
		must(t, d.Append(ctx, h, i, []byte(body), "title\x00"+body[:1]))
	}
	c, err := connect().Conversation(ctx, h.Owner, "a")
	must(t, err)
	same(t, fmt.Sprintln(c.Title, c.Entries, c.Bytes, c.Updated.Before(c.Created)), fmt.Sprintln("title\uFFFD0", 4, len(large)+3, false))
	same(t, entriesOf(t, d, h, 0, 2)+entriesOf(t, d, h, 1, 0)+entriesOf(t, d, h, 3, 0)+entriesOf(t, d, h, 4, 0), `[0 1][1 "xx][3][]`)

	other := Hold{"ann\uFFFD", "a", "first"}
	_, err = d.Conversation(ctx, other.Owner, "a")
	wantErr(t, err, ErrNotFound)
	wantErr(t, d.DeleteConversation(ctx, other.Owner, "a"), ErrNotFound)
	wantErr(t, d.AskToStop(ctx, other.Owner, "a"), ErrNotFound)
	wantErr(t, d.Take(ctx, other, time.Now().Add(time.Hour)), ErrConflict)
	wantErr(t, d.Append(ctx, other, 4, []byte("4"), ""), ErrConflict)
	same(t, entriesOf(t, d, other, 0, 0), "[]")

	for _, id := range []string{"b", "c", "d", "e", "f"} {
		begin(t, d, "bob", id)
	}
	execSQL(t, d, "UPDATE conversations SET updated = CASE id WHEN 'b' THEN 2 ELSE 1 END")
	listed := ""
	for cursor := ""; listed == "" || cursor != ""; listed += "|" {
		var page []Conversation
		page, cursor, err = d.Conversations(ctx, "bob", cursor, 2)
		must(t, err)
		for _, c := range page {
			listed += c.ID
		}
	}
	same(t, listed, "bf|ed|c|")
	_, _, err = d.Conversations(ctx, "bob", "x", 0)
	wantErr(t, err, ErrCursor)

	must(t, d.DeleteConversation(ctx, h.Owner, "a"))
	wantErr(t, d.Append(ctx, h, 4, []byte("4"), ""), ErrConflict)
	same(t, entriesOf(t, d, begin(t, d, h.Owner, "a"), 0, 0), "[]")
}

func testHolds(t *testing.T, connect func() *DB) {
	d, ctx := connect(), t.Context()
	first, second := begin(t, d, "ann", "a"), Hold{"ann", "a", "second"}
	wantErr(t, d.Take(ctx, second, time.Now().Add(-time.Hour)), ErrConflict)
	wantErr(t, d.Append(ctx, second, 0, []byte("0"), ""), ErrConflict)
	wantErr(t, d.Append(ctx, first, 1, []byte("1"), ""), ErrConflict)
	must(t, d.AskToStop(ctx, "ann", "a"))
	stop, err := d.Renew(ctx, first)
	must(t, err)
	same(t, stop, true)

	must(t, d.Take(ctx, second, time.Now().Add(time.Hour)))
	wantErr(t, d.Append(ctx, first, 0, []byte("0"), ""), ErrConflict)
	wantErr(t, d.Release(ctx, first), ErrConflict)
	_, err = d.Renew(ctx, first)
	wantErr(t, err, ErrConflict)
	stop, err = d.Renew(ctx, second)
	must(t, err)
	same(t, stop, false)
	must(t, d.Release(ctx, second))
	wantErr(t, d.AskToStop(ctx, "ann", "a"), ErrNotFound)

	var racing sync.WaitGroup
	var winners atomic.Int64
	for i := range 4 {
		replica := connect()
		racing.Go(func() {
			if err := replica.Take(ctx, Hold{"ann", "a", fmt.Sprint(i)}, time.Time{}); err == nil {
				winners.Add(1)
			} else {
				wantErr(t, err, ErrConflict)
			}
		})
	}
	racing.Wait()
	same(t, winners.Load(), int64(1))
}

func testConversationLimits(t *testing.T, connect func() *DB) {
	d, ctx := connect(), t.Context()
	wantFull := func(err error, text string) {
		t.Helper()
		if full, ok := errors.AsType[Full](err); !ok || err.Error() != string(full) || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
	h := begin(t, d, "ann", "a")
	execSQL(t, d, fmt.Sprint("UPDATE conversations SET bytes = ", maxConversationBytes-1))
	wantFull(d.Append(ctx, h, 0, []byte("10"), ""), "64 MiB")
	must(t, d.Append(ctx, h, 0, []byte("1"), ""))
	execSQL(t, d, fmt.Sprint("UPDATE conversations SET bytes = 0, entries = ", maxEntries-1))
	must(t, d.Append(ctx, h, maxEntries-1, []byte("1"), ""))
	wantFull(d.Append(ctx, h, maxEntries, []byte("1"), ""), "10000 entries")

	must(t, d.Release(ctx, h))
	execSQL(t, d, fmt.Sprint("UPDATE conversations SET bytes = ", int64(maxOwnerBytes)))
	wantFull(d.Take(ctx, h, time.Time{}), "2 GiB")
	execSQL(t, d, fmt.Sprint(`WITH RECURSIVE n(i) AS (VALUES (2) UNION ALL SELECT i + 1 FROM n WHERE i < `, maxConversations, `)
		INSERT INTO conversations SELECT 'c' || i, owner, '', created, updated, 0, 0, '', 0, 0 FROM n, conversations`))
	execSQL(t, d, "UPDATE conversations SET bytes = 0 WHERE id = 'a'")
	_, err := d.CreateConversation(ctx, "ann", "b", "")
	wantFull(err, "10000 conversations")
	begin(t, d, "bob", "b")

	// Only those that are both old and empty make room.
	execSQL(t, d, "UPDATE conversations SET updated = 1 WHERE id IN ('a', 'c2')")
	begin(t, d, "ann", "d")
	_, err = d.Conversation(ctx, "ann", "a")
	must(t, err)
}
