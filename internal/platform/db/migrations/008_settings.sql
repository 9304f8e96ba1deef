-- +goose Up
CREATE TABLE settings (value TEXT NOT NULL);
INSERT INTO settings VALUES ('{}');
