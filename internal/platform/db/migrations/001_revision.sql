-- +goose Up
CREATE TABLE revision (number BIGINT NOT NULL);
INSERT INTO revision VALUES (0);
