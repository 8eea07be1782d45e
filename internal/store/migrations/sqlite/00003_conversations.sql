-- +goose Up

-- holder is the run that may add entries, or empty. beat is when that was last heard
-- from, and stop is 1 once it has been asked to end.
CREATE TABLE conversations (
    id      TEXT NOT NULL PRIMARY KEY,
    owner   BLOB NOT NULL,
    title   TEXT NOT NULL,
    created INTEGER NOT NULL,
    updated INTEGER NOT NULL,
    entries INTEGER NOT NULL,
    bytes   INTEGER NOT NULL,
    holder  TEXT NOT NULL,
    beat    INTEGER NOT NULL,
    stop    INTEGER NOT NULL
) STRICT;
CREATE INDEX conversations_by_owner ON conversations (owner, updated, id);

-- A body is JSON. start counts the bytes of those before it.
CREATE TABLE conversation_entries (
    conversation TEXT NOT NULL,
    n            INTEGER NOT NULL,
    start        INTEGER NOT NULL,
    body         BLOB NOT NULL,
    PRIMARY KEY (conversation, n)
) STRICT;
