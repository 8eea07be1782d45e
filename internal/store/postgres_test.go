//go:build interop

package store

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
)

func TestPostgres(t *testing.T) {
	server := servertest.Postgres(t)
	var made atomic.Int64
	empty := func(t *testing.T) func() *DB {
		conn, err := pgx.Connect(t.Context(), server.URL)
		must(t, err)
		defer func() { _ = conn.Close(t.Context()) }()
		schema := fmt.Sprint("s", made.Add(1))
		_, err = conn.Exec(t.Context(), "CREATE SCHEMA "+schema)
		must(t, err)
		return func() *DB {
			d, err := NewPostgres(server.URL + "&search_path=" + schema)
			must(t, err)
			t.Cleanup(func() { must(t, d.Close()) })
			return d
		}
	}
	t.Run("either", func(t *testing.T) { onEither(t, empty) })

	t.Run("newer", func(t *testing.T) {
		connect := empty(t)
		execSQL(t, connect(), "INSERT INTO "+versionTable+" (version_id, is_applied) VALUES (999, TRUE)")
		_, refused := connect().Revision(t.Context())
		wantErr(t, refused, errNewer)
	})

	t.Run("outage", func(t *testing.T) {
		connect := empty(t)
		await := watching(t, connect())
		await(at(0))
		server.Stop()
		await(func(_ int64, err error) bool { return err != nil })
		server.Start()
		must(t, change1(t, connect(), Change{Body: []byte("1")}))
		await(at(1))
	})
}

func TestAPostgresURLIsNotQuoted(t *testing.T) {
	if _, err := NewPostgres("postgres://u:hunter2@host:port/db"); err == nil || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}
