package web

import (
	"net/http"
	"strings"
)

const (
	openPolicy = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"base-uri 'none'; frame-ancestors 'none'"
	closedPolicy = openPolicy + "; form-action 'self'"
)

func setSecurityHeaders(h http.Header, site *Site) {
	h.Set("Content-Security-Policy", closedPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	if site.Secure() {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

// AllowFormsToLeave is for pages whose form leads to a provider or an app. Browsers hold every
// redirect after a submission to form-action, and we cannot know where those sites go next.
func AllowFormsToLeave(w http.ResponseWriter) {
	w.Header().Set("Content-Security-Policy", openPolicy)
}

// Bearer returns a request's bearer token, or "".
func Bearer(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}
