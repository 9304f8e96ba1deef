package dialect

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// NoRoute answers a path that a dialect does not have.
func NoRoute(_ http.ResponseWriter, r *http.Request) error {
	return refusal.NotFound.Because("no route for %s %s", r.Method, r.URL.Path)
}

type badGrant struct{ error }

// AsBadGrant marks the refusal of a code or token, so that [Status] gives 400. A wrong client secret
// stays 401, and an outage 503.
func AsBadGrant(err error) error {
	r := refusal.From(err)
	if r.Cause != refusal.BadSecret && !refusal.Undecided(r) {
		r.Detail = badGrant{r.Detail}
	}
	return r
}

// Status returns the HTTP status for a refusal. Any cause that is not about the request itself, or
// an outage, means that the caller's credentials do not let it in.
func Status(r *refusal.Refusal) int {
	if _, ok := errors.AsType[badGrant](r.Detail); ok {
		return http.StatusBadRequest
	}
	switch r.Cause {
	case refusal.Invalid, refusal.BadAppRequest:
		return http.StatusBadRequest
	case refusal.BadRequest, refusal.NotFound, refusal.Forbidden, refusal.TooLarge, refusal.Conflict, refusal.Throttled:
		return r.Cause.Status
	}
	if refusal.Undecided(r) {
		return r.Cause.Status
	}
	return http.StatusUnauthorized
}

// Message returns what to tell the caller. Where its own request is at fault, that is the detail.
func Message(r *refusal.Refusal) string {
	if slices.Contains([]*refusal.Cause{refusal.BadRequest, refusal.BadAppRequest, refusal.TooLarge, refusal.Forbidden, refusal.NotFound}, r.Cause) {
		return r.Detail.Error()
	}
	return r.Message()
}

// Number reads a parameter that must be within bounds, if it is there.
func Number(form url.Values, name string, otherwise, least, most int) (int, error) {
	if form.Get(name) == "" {
		return otherwise, nil
	}
	n, err := strconv.Atoi(form.Get(name))
	if err != nil || n < least || n > most {
		return 0, refusal.BadRequest.Because("%s must be a whole number from %d to %d", name, least, most)
	}
	return n, nil
}

// Body reads a request's body, and refuses one over its route's limit.
func Body(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if over, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, refusal.TooLarge.Because("the body is over the limit of %d bytes", over.Limit)
	}
	if err != nil {
		return nil, refusal.BadRequest.Because("the body was cut off")
	}
	return body, nil
}

// Map converts a list. The result is never nil, so JSON has [] and not null.
func Map[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
