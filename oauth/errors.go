package oauth

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/ory/fosite"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// errorBody is RFC 6749's error (section 5.2), with our cause and reference beside it.
type errorBody struct {
	Error       string `json:"error"`
	Description string `json:"error_description"`
	Cause       string `json:"cause"`
	Reference   string `json:"reference"`

	status int
}

// errorNames gives OAuth's names for our causes. All the others mean that the grant is no good.
var errorNames = map[*refusal.Cause]string{
	refusal.BadRequest:    "invalid_request",
	refusal.BadAppRequest: "invalid_request",
	refusal.TooLarge:      "invalid_request",
	refusal.BadSecret:     "invalid_client",
	refusal.LoginRequired: "login_required",
	refusal.Internal:      "server_error",
	refusal.Unavailable:   "temporarily_unavailable",
}

func describe(r *refusal.Refusal, reference string) errorBody {
	body := errorBody{errorNames[r.Cause], r.Cause.Sentence, r.Cause.Code, reference, r.Cause.Status}
	if body.Error == "" {
		body.Error, body.status = "invalid_grant", http.StatusBadRequest
	}
	if r.Cause == refusal.BadAppRequest {
		// The detail is about the app's own request, and its developer needs it.
		body.Description = r.Detail.Error()
		if named, ok := errors.AsType[namedError](r.Detail); ok {
			body.Error = named.name
		}
	}
	// The standard allows only printable ASCII here, and neither of these two.
	body.Description = strings.Map(func(c rune) rune {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			return '\''
		}
		return c
	}, body.Description)
	return body
}

func (b errorBody) forRedirect() url.Values {
	if b.Error == "invalid_grant" {
		b.Error = "access_denied"
	}
	return url.Values{"error": {b.Error}, "error_description": {b.Description}, "cause": {b.Cause}, "reference": {b.Reference}}
}

func writeError(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	body := describe(r, reference)
	if body.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Basic realm="Hallpass"`)
	}
	_ = web.JSON(w, body.status, body) // strings always marshal
}

// writeBearerError is for routes that take an access token (RFC 6750, section 3).
func writeBearerError(w http.ResponseWriter, r *refusal.Refusal, reference string) {
	body := describe(r, reference)
	if body.Error == "invalid_grant" {
		body.Error, body.status = "invalid_token", http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	}
	_ = web.JSON(w, body.status, body) // strings always marshal
}

// namedError is a fault in a request that has an OAuth name of its own, such as invalid_scope.
type namedError struct{ name, hint string }

func (e namedError) Error() string { return e.hint }

func badRequest(name, hint string) error {
	return refusal.BadAppRequest.Because("%w", namedError{name, hint})
}

// explain turns an error from fosite into a refusal.
func (x *exchange) explain(err error) error {
	if x.refused != nil {
		return x.refused
	}
	theirs := fosite.ErrorToRFC6749Error(err)
	if theirs.CodeField >= http.StatusInternalServerError {
		return refusal.Internal.Because("%w: %s", err, theirs.DebugField)
	}
	return badRequest(theirs.ErrorField, cmp.Or(theirs.HintField, theirs.DescriptionField))
}

// noRepeats holds a request to RFC 6749, section 3.1, where it matters: for what we read.
func noRepeats(form url.Values) error {
	for _, name := range []string{"client_id", "redirect_uri", "response_type", "scope", "state", "grant_type", "code", "refresh_token"} {
		if len(form[name]) > 1 {
			return refusal.BadAppRequest.Because("the parameter %s is repeated", name)
		}
	}
	return nil
}

func postOnly(h web.Handler) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.Method != http.MethodPost || len(r.PostForm) == 0 {
			return refusal.BadAppRequest.Because("this endpoint takes a POST with a body of type application/x-www-form-urlencoded")
		}
		if err := noRepeats(r.PostForm); err != nil {
			return err
		}
		return h(w, r)
	}
}
