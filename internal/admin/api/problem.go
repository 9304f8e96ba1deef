package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

const problemType = "application/problem+json"

// Problem is a refusal in the form of RFC 9457.
type Problem struct {
	Title     string       `json:"title"`
	Status    int          `json:"status"`
	Detail    string       `json:"detail"`
	Cause     string       `json:"cause" doc:"Stable, for programs."`
	Reference string       `json:"reference" doc:"Finds the details in the audit and the log."`
	Errors    []FieldError `json:"errors,omitempty"`
}

// FieldError is one wrong value.
type FieldError struct {
	Field   string `json:"field"`
	Message string `json:"message"`
}

func problemOf(r *refusal.Refusal, reference string) Problem {
	p := Problem{Title: http.StatusText(r.Cause.Status), Status: r.Cause.Status, Detail: r.Message(), Cause: r.Cause.Code, Reference: reference}
	if bad, ok := errors.AsType[*field.Error](r); ok {
		p.Detail, p.Errors = bad.Error(), []FieldError{{bad.Path, bad.Message}}
	}
	return p
}

func writeProblem(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	if r.Cause.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	encoded, _ := json.Marshal(problemOf(r, reference)) // strings and numbers always marshal
	web.Bytes(w, r.Cause.Status, problemType, encoded)
}

// failure carries a refusal through huma, to [API.explain].
type failure struct{ *refusal.Refusal }

func (f failure) GetStatus() int            { return f.Cause.Status }
func (f failure) ContentType(string) string { return problemType }

// explain gives every error one shape, a cause and a reference, huma's own included.
func (a *API) explain(ctx huma.Context, _ string, answer any) (any, error) {
	switch e := answer.(type) {
	case failure:
		return problemOf(e.Refusal, a.Refusals.Record(ctx.Context(), e.Refusal)), nil
	case *huma.ErrorModel:
		cause := refusal.BadRequest
		for _, closer := range []*refusal.Cause{refusal.Invalid, refusal.TooLarge} {
			if e.Status == closer.Status {
				cause = closer
			}
		}
		p := Problem{Title: e.Title, Status: e.Status, Detail: e.Detail, Cause: cause.Code}
		p.Reference = a.Refusals.Record(ctx.Context(), cause.Because("%s: %s", ctx.Operation().OperationID, e.Detail))
		for _, detail := range e.Errors {
			p.Errors = append(p.Errors, FieldError{strings.TrimPrefix(detail.Location, "body."), detail.Message})
		}
		return p, nil
	}
	return answer, nil
}
