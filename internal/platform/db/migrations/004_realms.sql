-- +goose Up
CREATE TABLE realms (
    id           TEXT PRIMARY KEY,
    uid          TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    name         TEXT NOT NULL,
    contact      TEXT NOT NULL,
    saml         TEXT NOT NULL,
    attributes   TEXT NOT NULL,
    role_groups  TEXT NOT NULL,
    disabled     BOOLEAN NOT NULL,
    oidc         TEXT NOT NULL,
    ldap         TEXT NOT NULL,
    secret       TEXT NOT NULL,
    domains      TEXT NOT NULL,
    roster_link  TEXT NOT NULL,
    roster_passwords BOOLEAN NOT NULL,
    search       TEXT NOT NULL,
    entity_id    TEXT NOT NULL,
    metadata_url TEXT NOT NULL,
    last_fetch   TEXT NOT NULL DEFAULT '{}',
    fetch_due    BIGINT NOT NULL DEFAULT 0,
    FOREIGN KEY (tenant, organization) REFERENCES organizations ON DELETE CASCADE
);
CREATE INDEX realms_organization ON realms (tenant, organization);
CREATE INDEX realms_entity_id ON realms (entity_id);
CREATE INDEX realms_metadata_url ON realms (metadata_url);
CREATE INDEX realms_tenant ON realms (tenant, search, id);
CREATE INDEX realms_search ON realms (search, id);
