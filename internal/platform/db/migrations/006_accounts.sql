-- +goose Up
CREATE TABLE accounts (
    username      TEXT PRIMARY KEY,
    id            TEXT NOT NULL,
    name          TEXT NOT NULL,
    email         TEXT NOT NULL,
    tenant        TEXT NOT NULL,
    organization  TEXT NOT NULL,
    roles         TEXT NOT NULL,
    disabled      BOOLEAN NOT NULL,
    search        TEXT NOT NULL,
    password_hash TEXT NOT NULL DEFAULT ''
);
