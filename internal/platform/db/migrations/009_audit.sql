-- +goose Up
CREATE TABLE audit (
    at           BIGINT NOT NULL,
    reference    TEXT NOT NULL,
    kind         TEXT NOT NULL,
    action       TEXT NOT NULL,
    actor        TEXT NOT NULL,
    impersonator TEXT NOT NULL,
    via          TEXT NOT NULL,
    address      TEXT NOT NULL,
    target       TEXT NOT NULL,
    tenant       TEXT NOT NULL,
    organization TEXT NOT NULL,
    realm        TEXT NOT NULL,
    app          TEXT NOT NULL,
    detail       TEXT NOT NULL,
    changes      TEXT NOT NULL,
    search       TEXT NOT NULL,
    PRIMARY KEY (at, reference)
);
CREATE INDEX audit_reference ON audit (reference);
CREATE INDEX audit_organization ON audit (tenant, organization, at);
CREATE INDEX audit_tenant ON audit (tenant, at, reference);
CREATE INDEX audit_app_refusals ON audit (app, at) WHERE kind = 'refusal';
