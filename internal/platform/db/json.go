package db

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
)

// JSONColumn is an argument or a destination for a text column that holds a T as JSON.
type JSONColumn[T any] struct{ value *T }

// JSON adapts v to a text column.
func JSON[T any](v *T) JSONColumn[T] { return JSONColumn[T]{v} }

// Value implements [driver.Valuer].
func (c JSONColumn[T]) Value() (driver.Value, error) {
	encoded, err := json.Marshal(c.value)
	return string(encoded), err
}

// Scan implements [database/sql.Scanner].
func (c JSONColumn[T]) Scan(src any) error {
	encoded, ok := src.(string)
	if !ok {
		return fmt.Errorf("a JSON column holds a %T", src)
	}
	return json.Unmarshal([]byte(encoded), c.value)
}
