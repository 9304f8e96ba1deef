-- +goose Up
CREATE TABLE keys (
    id          TEXT PRIMARY KEY,
    purpose     TEXT NOT NULL,
    sealed      BYTEA NOT NULL,
    certificate BYTEA,
    state       TEXT NOT NULL,
    since       BIGINT NOT NULL
);
