-- +goose Up
CREATE TABLE host_keys (
    algorithm TEXT PRIMARY KEY,
    sealed    BYTEA NOT NULL
);

-- Accounts may be in LDAP, so these rows name them by id with no foreign key.
CREATE TABLE ssh_keys (
    account     TEXT NOT NULL,
    id          TEXT NOT NULL,
    fingerprint TEXT NOT NULL,
    public_key  TEXT NOT NULL,
    created     BIGINT NOT NULL,
    PRIMARY KEY (account, id)
);

-- The folder '.' is the inbox itself, and is touched by whatever happens in it.
CREATE TABLE inbox_folders (
    owner        TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    path         TEXT NOT NULL,
    touched      BIGINT NOT NULL,
    PRIMARY KEY (owner, tenant, organization, path),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);

-- The uploads that have arrived whole, and wait in an inbox under their names.
CREATE TABLE inbox_files (
    import TEXT PRIMARY KEY REFERENCES imports ON DELETE CASCADE
);

CREATE TABLE import_settings (
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    settings     TEXT NOT NULL,
    saved        BIGINT NOT NULL,
    PRIMARY KEY (tenant, organization),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);

CREATE TABLE mailed_alerts (
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    kind         TEXT NOT NULL,
    import       TEXT NOT NULL,
    since        BIGINT NOT NULL,
    PRIMARY KEY (tenant, organization, kind, import, since),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);
