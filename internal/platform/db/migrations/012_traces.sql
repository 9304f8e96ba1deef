-- +goose Up
CREATE TABLE traces (
    reference TEXT PRIMARY KEY,
    realm     TEXT NOT NULL REFERENCES realms ON DELETE CASCADE,
    at        BIGINT NOT NULL,
    trace     TEXT NOT NULL
);
CREATE INDEX traces_realm ON traces (realm, at);
