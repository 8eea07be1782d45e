//go:build interop && unix

package compat

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/forge-wasm/forge-wasm/internal/servertest"
	"github.com/forge-wasm/forge-wasm/internal/store"
)

func TestPostgresOfFormat3(t *testing.T) {
	dump := frozen(t, "format3.sql", "abc018b7e0d5213c7e49b5d6530a7b7fd8857b6afebad405b8e0361d664e252b")
	checkDump(t, dump, "cli:root", format3Day, "fwt_544b22fef8f086f7ee91d589b2f6b920f8bf8b63892a37636924a569978ca71c")
}

func checkDump(t *testing.T, dump []byte, owner, day, token string) {
	server := servertest.Postgres(t)
	conn, err := pgx.Connect(t.Context(), server.URL)
	must(t, err)
	_, err = conn.Exec(t.Context(), string(dump))
	must(t, err)
	must(t, conn.Close(t.Context()))

	db, err := store.NewPostgres(server.URL)
	must(t, err)
	hasEveryRow(t, db, owner, day)
	h := home(t.TempDir())
	h.write(t, "forge.yaml", []byte("database_url: '"+server.URL+"'"))
	isServed(t, h, token)
}
