-- +goose Up
CREATE TABLE people (
    subject   TEXT PRIMARY KEY,
    realm     TEXT NOT NULL REFERENCES realms ON DELETE CASCADE,
    user_id   TEXT NOT NULL,
    name      TEXT NOT NULL,
    roles     TEXT NOT NULL,
    last_seen BIGINT NOT NULL,
    search    TEXT NOT NULL,
    tenant    TEXT NOT NULL -- its realm's
);
CREATE INDEX people_realm ON people (realm, last_seen);
CREATE INDEX people_tenant ON people (tenant, last_seen DESC, subject);
CREATE INDEX people_latest ON people (last_seen DESC, subject);

CREATE TABLE people_sessions (
    subject TEXT NOT NULL REFERENCES people ON DELETE CASCADE,
    session TEXT NOT NULL,
    started BIGINT NOT NULL,
    address TEXT NOT NULL,
    browser TEXT NOT NULL,
    name_id TEXT, -- hashed, where the provider has single logout
    PRIMARY KEY (subject, session)
);

CREATE INDEX people_sessions_name ON people_sessions (name_id) WHERE name_id IS NOT NULL;
