package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

const versionTable = "forge_schema"

// checkedSize is the most that is read whole at every opening. In a larger file,
// damage is found before a migration, or by the query that meets it. So it is in a
// file at rest, which is opened for every query.
const checkedSize = 16 << 20

var (
	errNewer   = errors.New("from a newer version of forge-wasm")
	errForeign = errors.New("it has another program's tables")
	errUnsound = errors.New("it fails SQLite's integrity check")
)

// examine returns the schema version of a file that is fit to use, and changes nothing.
func examine(ctx context.Context, path string, latest int64) (version int64, err error) {
	// On closing, a writer would fold a log that it found into the file, and a
	// reader would leave behind a log that it made.
	mode := readWrite
	if exists(path + walSuffix) {
		mode = readOnly
	}
	return examineAs(ctx, path, mode, latest)
}

func examineAs(ctx context.Context, path, mode string, latest int64) (version int64, err error) {
	db, err := connect(path, mode)
	if err != nil {
		return 0, err
	}
	defer func() { _ = db.Close() }()
	tx, err := db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return 0, err
	}
	defer func() { _ = tx.Rollback() }()

	var tables, ours, size int64
	err = tx.QueryRowContext(ctx, `
		SELECT count(*), count(*) FILTER (WHERE name = ?), (SELECT page_count * page_size FROM pragma_page_count, pragma_page_size)
		FROM sqlite_schema`, versionTable).Scan(&tables, &ours, &size)
	switch {
	case err != nil || tables == 0:
		return 0, err
	case ours == 0:
		return 0, errForeign
	}
	if version, err = schemaVersion(ctx, tx, latest); err != nil || version == latest && (size > checkedSize || mode == atRest) {
		return version, err
	}
	var verdict string
	if err = tx.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&verdict); err == nil && verdict != "ok" {
		err = errUnsound
	}
	return version, err
}

// schemaVersion refuses a version after latest.
func schemaVersion(ctx context.Context, tx *sql.Tx, latest int64) (version int64, err error) {
	err = tx.QueryRowContext(ctx, "SELECT coalesce(max(version_id), 0) FROM "+versionTable).Scan(&version)
	if err == nil && version > latest {
		err = fmt.Errorf("%w: its schema is version %d, and this program knows up to %d", errNewer, version, latest)
	}
	return version, err
}
