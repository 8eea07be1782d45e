-- +goose Up

CREATE TABLE conversations (
    id      TEXT NOT NULL PRIMARY KEY,
    owner   BYTEA NOT NULL,
    title   TEXT NOT NULL,
    created BIGINT NOT NULL,
    updated BIGINT NOT NULL,
    entries BIGINT NOT NULL,
    bytes   BIGINT NOT NULL,
    holder  TEXT NOT NULL,
    beat    BIGINT NOT NULL,
    stop    BIGINT NOT NULL
);
CREATE INDEX conversations_by_owner ON conversations (owner, updated, id);

CREATE TABLE conversation_entries (
    conversation TEXT NOT NULL,
    n            BIGINT NOT NULL,
    start        BIGINT NOT NULL,
    body         BYTEA NOT NULL,
    PRIMARY KEY (conversation, n)
);
