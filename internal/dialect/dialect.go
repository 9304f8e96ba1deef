// Package dialect is what the packages below it are handed. Each of those lets Hallpass stand in
// for another system, by translating that system's requests. None holds a rule of its own.
package dialect

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/access"
	"github.com/hallpass-sso/hallpass/internal/apps"
	"github.com/hallpass-sso/hallpass/internal/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/web"
)

// Tokens is the OAuth server.
type Tokens interface {
	// Check judges an access token.
	Check(ctx context.Context, raw string) (Token, error)
}

// Token is a live access token of a person's.
type Token struct {
	App     apps.App
	Grant   access.Grant
	Session string
}

// Core is the waist of the hourglass.
type Core struct {
	Site     *web.Site
	Access   *access.Access
	Roster   *roster.Store
	Tokens   Tokens
	Refusals *refusal.Recorder
}

// Read calls fn with the roster as a person sees it through an app.
func (c *Core) Read(ctx context.Context, t Token, fn func(context.Context, *roster.View) error) error {
	viewer, err := c.Access.Viewer(ctx, t.Grant, t.App)
	if err != nil {
		return err
	}
	return c.Roster.Read(ctx, viewer, fn)
}

// Status returns the one with which an API answers a refusal. All that is not about the request
// itself means that the caller's credentials no longer let it in.
func Status(r *refusal.Refusal) int {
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
	if slices.Contains([]*refusal.Cause{refusal.BadRequest, refusal.BadAppRequest, refusal.TooLarge, refusal.Forbidden}, r.Cause) {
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

// Body returns a request's, within its route's limit.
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
