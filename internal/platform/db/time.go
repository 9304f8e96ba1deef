package db

import (
	"context"
	"database/sql/driver"
	"fmt"
	"time"
)

// TimeColumn is an argument or a destination for a BIGINT column that holds Unix microseconds.
// Zero stands for the zero time.
type TimeColumn struct{ value *time.Time }

// Time adapts t to such a column.
func Time(t *time.Time) TimeColumn { return TimeColumn{t} }

// Value implements [driver.Valuer].
func (c TimeColumn) Value() (driver.Value, error) {
	if c.value.IsZero() {
		return int64(0), nil
	}
	return c.value.UnixMicro(), nil
}

// Scan implements [database/sql.Scanner].
func (c TimeColumn) Scan(src any) error {
	micros, ok := src.(int64)
	if !ok {
		return fmt.Errorf("a time column holds a %T", src)
	}
	if *c.value = (time.Time{}); micros != 0 {
		*c.value = time.UnixMicro(micros).UTC()
	}
	return nil
}

// Now returns the time by the database's clock.
func (d *DB) Now(ctx context.Context) (now time.Time, err error) {
	query := `SELECT CAST(extract(epoch FROM clock_timestamp()) * 1e6 AS BIGINT)`
	if d.file != "" {
		query = `SELECT unixepoch() * 1000000`
	}
	return One(ctx, d, func(t *time.Time) []any { return []any{Time(t)} }, query)
}
