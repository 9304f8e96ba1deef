package api

import (
	"context"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

type routes struct{ api huma.API }

// operation describes a route such as "POST /tenants". Its id comes from its summary.
func (r routes) operation(pattern, summary string, status int) huma.Operation {
	method, path, _ := strings.Cut(pattern, " ")
	tag, _, _ := strings.Cut(path[1:], "/")
	schema := r.api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[Problem](), true, "")
	return huma.Operation{
		Method: method, Path: path, Summary: summary, DefaultStatus: status, Tags: []string{strings.TrimSuffix(tag, ".csv")},
		OperationID: strings.ToLower(strings.NewReplacer(" ", "-", "'", "").Replace(summary)),
		Responses:   map[string]*huma.Response{"default": {Description: "A refusal", Content: map[string]*huma.MediaType{problemType: {Schema: schema}}}},
	}
}

// body is an input or an output that is nothing but its body.
type body[T any] struct{ Body T }

func register[In, Out any](r routes, op huma.Operation, h func(context.Context, *admin.Actor, *In) (*Out, error)) {
	huma.Register(r.api, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := h(ctx, actorIn(ctx), in)
		if err != nil {
			return nil, failure{actorIn(ctx).Self().Refuse(err)}
		}
		return out, nil
	})
}

func answering[In, Out any](r routes, op huma.Operation, h func(context.Context, *admin.Actor, *In) (Out, error)) {
	register(r, op, func(ctx context.Context, a *admin.Actor, in *In) (*body[Out], error) {
		out, err := h(ctx, a, in)
		return &body[Out]{out}, err
	})
}

// query adds a route that answers 200 with a body.
func query[In, Out any](r routes, pattern, summary string, h func(context.Context, *admin.Actor, *In) (Out, error)) {
	answering(r, r.operation(pattern, summary, http.StatusOK), h)
}

// create adds a route that answers 201 with what it made.
func create[In, Out any](r routes, pattern, summary string, h func(context.Context, *admin.Actor, *In) (Out, error)) {
	answering(r, r.operation(pattern, summary, http.StatusCreated), h)
}

// command adds a route that answers 204.
func command[In any](r routes, pattern, summary string, h func(context.Context, *admin.Actor, *In) error) {
	register(r, r.operation(pattern, summary, http.StatusNoContent), func(ctx context.Context, a *admin.Actor, in *In) (*struct{}, error) {
		return nil, h(ctx, a, in)
	})
}

// afterChange returns what a change has left, if the change was made.
func afterChange[T, ID any](ctx context.Context, changed error, get func(context.Context, ID) (T, error), id ID) (none T, _ error) {
	if changed != nil {
		return none, changed
	}
	return get(ctx, id)
}

// Inputs that several routes share. Huma reads only exported embedded structs.
type (
	// ByID names something in the path.
	ByID struct {
		ID string `path:"id"`
	}
	listIn struct{ db.Query }
	// ListIn is a list that belongs to something.
	ListIn struct {
		ByID
		db.Query
	}
	// patchIn is a change to something.
	patchIn[T any] struct {
		ByID
		Body T
	}
)

// Losses is what a deletion would take with it.
type Losses struct {
	Losses []admin.Loss `json:"losses" nullable:"false"`
}

func losses(list []admin.Loss, err error) (Losses, error) {
	return Losses{append([]admin.Loss{}, list...)}, err
}

// whole returns a short list as its only page.
func whole[T any](items []T, err error) (db.Page[T], error) {
	return db.Page[T]{Items: append([]T{}, items...)}, err
}
