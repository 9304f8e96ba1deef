-- +goose Up
-- Entries refer to each other by number, which keeps the indexes small enough to stay in memory.
CREATE TABLE roster (
    n            INTEGER PRIMARY KEY,
    id           TEXT NOT NULL,
    handle       BIGINT NOT NULL, -- the start of the id
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    kind         TEXT NOT NULL,
    person       BIGINT NOT NULL, -- 0 for none, as in the next four
    target       BIGINT NOT NULL,
    part_of      BIGINT NOT NULL,
    begins       INTEGER NOT NULL,
    ends         INTEGER NOT NULL,
    access       BOOLEAN NOT NULL,
    feed         TEXT NOT NULL,
    facts        BYTEA NOT NULL,  -- sealed
    search       TEXT NOT NULL,   -- keyed hashes
    created      BIGINT NOT NULL,
    updated      BIGINT NOT NULL
);
CREATE INDEX roster_handle ON roster (handle);
CREATE INDEX roster_organization ON roster (tenant, organization, kind);
CREATE INDEX roster_person ON roster (person);
CREATE INDEX roster_target ON roster (target);
CREATE INDEX roster_part_of ON roster (part_of) WHERE part_of > 0;

CREATE TABLE roster_aliases (
    alias BIGINT NOT NULL, -- a keyed hash
    n     BIGINT NOT NULL
);
CREATE INDEX roster_aliases_alias ON roster_aliases (alias);
CREATE INDEX roster_aliases_n ON roster_aliases (n);

-- No number is used twice.
CREATE TABLE roster_counter (n BIGINT NOT NULL);
INSERT INTO roster_counter VALUES (0);
