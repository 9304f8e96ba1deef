-- +goose Up
-- The first server to start sets the mode, for good.
CREATE TABLE deployment (mode TEXT NOT NULL);
INSERT INTO deployment VALUES ('');

CREATE TABLE signups (
    hash      TEXT PRIMARY KEY,
    email     TEXT NOT NULL,
    name      TEXT NOT NULL,
    terms     TEXT NOT NULL,
    asked     BIGINT NOT NULL,
    confirmed BOOLEAN NOT NULL,
    waiting   BOOLEAN NOT NULL,
    search    TEXT NOT NULL
);
CREATE INDEX signups_email ON signups (email);
