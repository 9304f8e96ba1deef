-- +goose Up
CREATE TABLE imports (
    id           TEXT PRIMARY KEY,
    tenant       TEXT NOT NULL REFERENCES tenants ON DELETE CASCADE,
    organization TEXT, -- NULL for a whole tenant
    owner        TEXT NOT NULL,
    author       TEXT NOT NULL,
    via          TEXT NOT NULL,
    name         TEXT NOT NULL,
    size         BIGINT NOT NULL,
    state        TEXT NOT NULL,
    options      TEXT NOT NULL,
    created      BIGINT NOT NULL,
    queued       BIGINT NOT NULL,
    finished     BIGINT NOT NULL,
    lease        BIGINT NOT NULL,
    attempts     INTEGER NOT NULL,
    counts       TEXT NOT NULL,
    report       BYTEA, -- sealed
    search       TEXT NOT NULL,
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);
CREATE INDEX imports_organization ON imports (tenant, organization, created);
CREATE INDEX imports_state ON imports (state, tenant, queued);
CREATE INDEX imports_owner ON imports (owner, created);

CREATE TABLE import_chunks (
    import TEXT NOT NULL REFERENCES imports ON DELETE CASCADE,
    number INTEGER NOT NULL,
    sealed BYTEA NOT NULL,
    PRIMARY KEY (import, number)
);

-- What apps attach to roster entries. It is here so that writing it never waits for an import.
CREATE TABLE attachments (
    tenant TEXT NOT NULL REFERENCES tenants ON DELETE CASCADE,
    entry  TEXT NOT NULL,
    name   TEXT NOT NULL,
    app    TEXT REFERENCES apps ON DELETE CASCADE, -- NULL if all apps share it
    sealed BYTEA NOT NULL,
    PRIMARY KEY (entry, name)
);
CREATE INDEX attachments_app ON attachments (app);
