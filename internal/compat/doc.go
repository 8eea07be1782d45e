// Package compat has no code. Its testdata holds what the first release made or ran, and
// its tests show that this version still takes it.
//
// Those files must never be rebuilt, migrated or edited: users have the like, and cannot
// rebuild theirs. If a test here fails, mend the product. A new ABI or database format
// gets new files beside these.
package compat
