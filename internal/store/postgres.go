package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

const (
	connectWait         = 5 * time.Second
	queryWait           = 10 * time.Second
	blobWait            = time.Minute
	postgresConnections = 16
	// migrationLock is an advisory lock. The number is "forge" in ASCII.
	migrationLock = 0x666f726765
)

// NewPostgres returns the database at a PostgreSQL URL, without connecting.
func NewPostgres(url string) (*DB, error) {
	config, err := postgresConfig(url)
	if err != nil {
		return nil, err
	}
	name := fmt.Sprintf("%s on %s:%d", config.Database, config.Host, config.Port)
	return &DB{path: name, url: url, wait: queryWait, migrations: migrationsFor("postgres"), turn: make(chan struct{}, 1)}, nil
}

func postgresConfig(url string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil { // which may quote the password
		return nil, errors.New("it is not a PostgreSQL URL, or names a file that cannot be read. Write postgres://USER:PASSWORD@HOST:5432/DATABASE")
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectWait
	}
	return config, nil
}

func openPostgres(ctx context.Context, url string, migrations fs.FS) (_ *database, err error) {
	config, err := postgresConfig(url)
	if err != nil {
		return nil, err
	}
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		// A replica that is cut off in a transaction must not keep its locks from the others.
		_, err := conn.Exec(ctx, fmt.Sprint("SET idle_in_transaction_session_timeout = ", blobWait.Milliseconds()))
		return err
	}))
	db.SetMaxOpenConns(postgresConnections)
	db.SetMaxIdleConns(postgresConnections)
	db.SetConnMaxIdleTime(5 * time.Minute)
	defer func() {
		if err != nil {
			_ = db.Close()
		}
	}()
	migrator, latest, err := newMigrator(goose.DialectPostgres, db, migrations)
	if err != nil {
		return nil, err
	}
	// Replicas start together. The lock ends with its transaction, or its process.
	tx, err := db.BeginTx(ctx, nil)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok { // it comes behind a failed try of TLS, which misleads
		return nil, refusal
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }()
	if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", migrationLock); err != nil {
		return nil, err
	}
	if err := refuseNewer(ctx, tx, latest); err != nil {
		return nil, err
	}
	if _, err := migrator.Up(ctx); err != nil {
		return nil, err
	}
	return &database{db, latest}, nil
}

func refuseNewer(ctx context.Context, tx *sql.Tx, latest int64) error {
	var known bool
	err := tx.QueryRowContext(ctx, "SELECT to_regclass($1) IS NOT NULL", versionTable).Scan(&known)
	if err == nil && known {
		_, err = schemaVersion(ctx, tx, latest)
	}
	return err
}
