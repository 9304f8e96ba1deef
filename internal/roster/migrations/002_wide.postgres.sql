-- +goose Up
-- SQLite's INTEGER has 64 bits already, and only under that name is it the row's own key.
ALTER TABLE roster ALTER COLUMN n TYPE BIGINT;
