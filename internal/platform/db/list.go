package db

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const (
	defaultLimit = 50
	maxSearch    = 200
)

// Query asks for one page of a list.
type Query struct {
	Search string `query:"q" doc:"Words that must each begin a word of the item."`
	Cursor string `query:"cursor" doc:"The previous page's next."`
	Limit  int    `query:"limit" minimum:"1" maximum:"200" default:"50"`
}

// Everything asks for a whole list.
var Everything = Query{Limit: math.MaxInt32}

// Size returns how many items the page may hold.
func (q Query) Size() int { return cmp.Or(q.Limit, defaultLimit) }

// Words returns the search in the form that [Searchable] text has.
func (q Query) Words() []string { return text.Words(text.Clip(q.Search, maxSearch)) }

// Matches is [Where.Search] for [Searchable] text that is not in the database.
func (q Query) Matches(searchable string) bool {
	return !slices.ContainsFunc(q.Words(), func(word string) bool { return !strings.Contains(searchable, " "+word) })
}

// ErrBadCursor says that a cursor did not come from this list.
var ErrBadCursor = field.Errorf("cursor", "is not one that this list gave out")

func (q Query) offset() (int, error) {
	n, err := strconv.ParseUint(cmp.Or(q.Cursor, "0"), 10, 31)
	if err != nil {
		return 0, ErrBadCursor
	}
	return int(n), nil
}

// Page is part of a list.
type Page[T any] struct {
	Items []T    `json:"items" nullable:"false"`
	Next  string `json:"next,omitempty" doc:"The cursor of the next page, if there is one."`
}

// pageOf takes the items from offset on, with at least one too many if there are more.
func pageOf[T any](rest []T, q Query, offset int) Page[T] {
	if len(rest) > q.Size() {
		return Page[T]{rest[:q.Size()], strconv.Itoa(offset + q.Size())}
	}
	return Page[T]{Items: append([]T{}, rest...)}
}

// Slice pages a list that another store has already searched.
func Slice[T any](all []T, q Query) (Page[T], error) {
	offset, err := q.offset()
	return pageOf(all[min(offset, len(all)):], q, offset), err
}

// Convert returns p with each item converted.
func Convert[T, U any](p Page[T], convert func(T) U) Page[U] {
	converted := Page[U]{make([]U, len(p.Items)), p.Next}
	for i, item := range p.Items {
		converted.Items[i] = convert(item)
	}
	return converted
}

// Searchable returns the value of a row's column "search", by which lists are searched and
// sorted: each word of parts after a space, without case or accents.
func Searchable(parts ...string) string {
	return " " + strings.Join(text.Words(strings.Join(parts, " ")), " ")
}

// Where collects a statement's conditions and arguments.
type Where struct {
	conditions []string
	Args       []any
}

// Arg adds an argument and returns its placeholder.
func (w *Where) Arg(v any) string {
	w.Args = append(w.Args, v)
	return "$" + strconv.Itoa(len(w.Args))
}

// And adds a condition.
func (w *Where) And(condition string) { w.conditions = append(w.conditions, "("+condition+")") }

// Is adds the condition that a column has a value, unless the value is empty.
func (w *Where) Is(column, value string) {
	if value != "" {
		w.And(column + " = " + w.Arg(value))
	}
}

// Search adds q's words. They hold only letters and digits, so nothing in them is a wildcard.
func (w *Where) Search(column string, q Query) {
	for _, word := range q.Words() {
		w.And(column + " LIKE " + w.Arg("% "+word+"%"))
	}
}

// SQL returns the WHERE clause.
func (w *Where) SQL() string {
	return " WHERE " + strings.Join(append([]string{"TRUE"}, w.conditions...), " AND ")
}

// List returns a page of "SELECT … FROM …". Order must leave no ties.
func List[T any](ctx context.Context, d *DB, columns Columns[T], selection string, w *Where, order string, q Query) (Page[T], error) {
	offset, err := q.offset()
	if err != nil {
		return Page[T]{}, err
	}
	limits := " LIMIT " + strconv.FormatInt(int64(q.Size())+1, 10)
	if offset > 0 {
		limits += " OFFSET " + w.Arg(offset)
	}
	rest, err := All(ctx, d, columns, selection+w.SQL()+" ORDER BY "+order+limits, w.Args...)
	return pageOf(rest, q, offset), err
}

// Count returns how many rows of a table meet the conditions.
func (d *DB) Count(ctx context.Context, table string, w *Where) (int, error) {
	return One(ctx, d, Value[int], "SELECT count(*) FROM "+table+w.SQL(), w.Args...)
}
