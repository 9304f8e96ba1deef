-- +goose Up
CREATE TABLE entries (
    key     TEXT PRIMARY KEY,
    value   BLOB NOT NULL,
    expires INTEGER NOT NULL -- Unix milliseconds
);
CREATE INDEX entries_expires ON entries (expires);
