-- +goose Up
-- The kind and settings of a realm whose kind has no column of its own.
ALTER TABLE realms ADD COLUMN other_provider TEXT NOT NULL DEFAULT 'null';
