-- +goose Up
-- The roster's outcomes that have been recorded here, so that none is recorded twice.
CREATE TABLE recorded_outcomes (
    token    TEXT PRIMARY KEY,
    recorded BIGINT NOT NULL
);

-- Deleted organizations whose roster is still to be removed. An empty id stands for the tenant.
CREATE TABLE deleted_organizations (
    tenant TEXT NOT NULL,
    id     TEXT NOT NULL,
    PRIMARY KEY (tenant, id)
);
