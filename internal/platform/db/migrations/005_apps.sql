-- +goose Up
CREATE TABLE apps (
    client_id     TEXT PRIMARY KEY,
    name          TEXT NOT NULL,
    url           TEXT NOT NULL,
    installed     BOOLEAN NOT NULL,
    secrets       TEXT NOT NULL,
    redirect_uris TEXT NOT NULL,
    logout_uris   TEXT NOT NULL,
    status        TEXT NOT NULL,
    reason        TEXT NOT NULL,
    everywhere    BOOLEAN NOT NULL,
    developer     TEXT NOT NULL,
    options       TEXT NOT NULL,
    sandbox       TEXT REFERENCES realms ON DELETE CASCADE,
    entity_id     TEXT NOT NULL,
    search        TEXT NOT NULL
);
CREATE INDEX apps_sandbox ON apps (sandbox);
CREATE INDEX apps_search ON apps (search, client_id);
CREATE INDEX apps_entity ON apps (entity_id);

CREATE TABLE enablements (
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    app          TEXT NOT NULL REFERENCES apps ON DELETE CASCADE,
    uid          TEXT NOT NULL,
    PRIMARY KEY (tenant, organization, app),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);

CREATE TABLE approvals (
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    app          TEXT NOT NULL REFERENCES apps ON DELETE CASCADE,
    uid          TEXT NOT NULL,
    PRIMARY KEY (tenant, organization, app),
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);

CREATE INDEX enablements_app ON enablements (app);
CREATE INDEX approvals_app ON approvals (app);
