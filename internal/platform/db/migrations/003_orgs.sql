-- +goose Up
CREATE TABLE tenants (
    id       TEXT PRIMARY KEY,
    name     TEXT NOT NULL,
    disabled BOOLEAN NOT NULL DEFAULT FALSE,
    sandbox  BOOLEAN NOT NULL DEFAULT FALSE,
    search   TEXT NOT NULL DEFAULT ''
);

CREATE TABLE organizations (
    tenant    TEXT NOT NULL REFERENCES tenants ON DELETE CASCADE,
    id        TEXT NOT NULL,
    name      TEXT NOT NULL,
    type      TEXT NOT NULL,
    parent    TEXT,
    disabled  BOOLEAN NOT NULL,
    delegated BOOLEAN NOT NULL,
    search    TEXT NOT NULL,
    PRIMARY KEY (tenant, id),
    FOREIGN KEY (tenant, parent) REFERENCES organizations ON DELETE CASCADE DEFERRABLE
);
CREATE INDEX organizations_parent ON organizations (tenant, parent, id);
CREATE INDEX organizations_search ON organizations (search, tenant, id);
