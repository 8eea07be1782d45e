// Package compat has no code. Its testdata holds what the first release made or ran, and
// its tests show that this version still takes it.
//
// Those files must never be rebuilt, migrated or edited: users have the like, and cannot
// rebuild theirs. If a test here fails, mend the product. A new ABI or database format
// gets new files beside these.
//
// After adding a migration, have fill make a row of each new kind, and run this, which
// needs PostgreSQL:
//
//	go test -v -tags interop -run Fixtures ./internal/compat -args -keep
//
// It writes testdata/formatN.db and formatN.sql, unless they exist, and logs what their
// tests need. Add those tests beside the ones of format 3.
package compat
