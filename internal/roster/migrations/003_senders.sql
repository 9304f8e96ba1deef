-- +goose Up
-- The organization within which an export's ids are unique. It is NULL where that was not recorded.
ALTER TABLE roster ADD COLUMN sender TEXT;
-- The id that follows from the export's keys, where another sender had that one first.
ALTER TABLE roster ADD COLUMN natural_id TEXT;
ALTER TABLE roster ADD COLUMN natural_handle BIGINT;
CREATE INDEX roster_natural ON roster (natural_handle, sender) WHERE natural_handle IS NOT NULL;

-- The ids of removed records, so that none is ever given to another sender's.
CREATE TABLE roster_retired (
    tenant       TEXT NOT NULL,
    hash         BIGINT NOT NULL, -- keyed
    sender       TEXT,
    organization TEXT NOT NULL,
    PRIMARY KEY (tenant, hash)
);

CREATE TABLE roster_changes (
    tenant   TEXT NOT NULL,
    sequence BIGINT NOT NULL,
    made     BIGINT NOT NULL,
    sealed   BYTEA NOT NULL,
    PRIMARY KEY (tenant, sequence)
);
CREATE TABLE roster_sequences (
    tenant   TEXT PRIMARY KEY,
    sequence BIGINT NOT NULL
);

-- What committed imports have yet to record in the main database.
CREATE TABLE roster_outcomes (
    token  TEXT PRIMARY KEY,
    tenant TEXT NOT NULL,
    sealed BYTEA NOT NULL
);

-- A guardian link now needs access, and on a class it says that its terms bound its members. What
-- depends on sealed facts is done for these tenants once the keys are open.
UPDATE roster SET access = TRUE WHERE feed <> 'edfi' AND (kind = 'class' OR
    (kind = 'guardian' AND EXISTS (SELECT 1 FROM roster p WHERE p.n = roster.person AND p.kind = 'parent')));
CREATE TABLE roster_upgrades (tenant TEXT PRIMARY KEY);
INSERT INTO roster_upgrades SELECT DISTINCT tenant FROM roster;
