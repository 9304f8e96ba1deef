package web

import (
	"net/http"
	"strings"
)

const (
	basePolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"base-uri 'none'; frame-ancestors 'none'"
	defaultPolicy = basePolicy + "; form-action 'self'"
)

func setSecurityHeaders(h http.Header, site *Site) {
	h.Set("Content-Security-Policy", defaultPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	if site.Secure() {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

// AllowFormsToLeave drops form-action from the page's policy, for a form that leads to a provider or
// an app. Browsers apply form-action to every redirect after a submission, and we cannot know where
// those sites redirect to.
func AllowFormsToLeave(w http.ResponseWriter) {
	w.Header().Set("Content-Security-Policy", basePolicy)
}

// Bearer returns a request's bearer token, or "".
func Bearer(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}
