-- +goose Up
-- Accounts may be in LDAP, so these rows name them by id with no foreign key.
CREATE TABLE epochs (
    account TEXT PRIMARY KEY,
    epoch   BIGINT NOT NULL
);

CREATE TABLE factors (
    account   TEXT PRIMARY KEY,
    sealed    BYTEA NOT NULL,
    last_step BIGINT NOT NULL
);

CREATE TABLE recovery_codes (
    account TEXT NOT NULL REFERENCES factors ON DELETE CASCADE,
    hash    TEXT NOT NULL,
    PRIMARY KEY (account, hash)
);

CREATE TABLE links (
    hash           TEXT PRIMARY KEY,
    account        TEXT NOT NULL,
    username       TEXT NOT NULL,
    maker          TEXT NOT NULL,
    maker_username TEXT NOT NULL,
    expires        BIGINT NOT NULL
);

CREATE TABLE api_tokens (
    id       TEXT PRIMARY KEY,
    hash     TEXT NOT NULL UNIQUE,
    account  TEXT NOT NULL,
    username TEXT NOT NULL,
    name     TEXT NOT NULL,
    created  BIGINT NOT NULL,
    expires  BIGINT NOT NULL,
    parent   TEXT REFERENCES api_tokens ON DELETE CASCADE DEFERRABLE,
    search   TEXT NOT NULL
);
