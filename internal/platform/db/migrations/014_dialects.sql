-- +goose Up
CREATE TABLE access_keys (
    id           TEXT PRIMARY KEY,
    uid          TEXT NOT NULL,
    kind         TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    organization TEXT, -- of an import key. A launch key's is its realm's
    realm        TEXT REFERENCES realms ON DELETE CASCADE,
    app          TEXT REFERENCES apps ON DELETE CASCADE,
    sealed       BYTEA,
    made         BIGINT NOT NULL,
    search       TEXT NOT NULL,
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);
CREATE INDEX access_keys_organization ON access_keys (tenant, organization);

-- The people whom launch keys have vouched for.
CREATE TABLE test_takers (
    access_key  TEXT NOT NULL REFERENCES access_keys ON DELETE CASCADE,
    id          TEXT NOT NULL,
    internal_id TEXT, -- a keyed hash
    sealed      BYTEA,
    PRIMARY KEY (access_key, id),
    UNIQUE (access_key, internal_id)
);

CREATE TABLE grade_systems (
    tenant  TEXT PRIMARY KEY REFERENCES tenants ON DELETE CASCADE,
    systems TEXT NOT NULL
);

CREATE TABLE app_usage (
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    day          INTEGER NOT NULL,
    app          TEXT NOT NULL REFERENCES apps ON DELETE CASCADE,
    launches     BIGINT NOT NULL,
    seconds      BIGINT NOT NULL,
    PRIMARY KEY (tenant, organization, day, app),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);
