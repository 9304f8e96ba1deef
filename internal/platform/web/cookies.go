package web

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/gorilla/sessions"
)

// CookieName returns the full name of one of our cookies. The prefix makes browsers refuse the cookie
// from other hosts of the same domain, and over plain http. The base path in the name separates two
// gateways on one host.
func (s *Site) CookieName(name string) string {
	name = "hallpass" + strings.ReplaceAll(s.base, "/", "_") + "_" + name
	switch {
	case s.Secure() && s.base == "":
		return "__Host-" + name
	case s.Secure():
		return "__Secure-" + name
	default:
		return name
	}
}

// CookieOptions returns the attributes of a cookie that ends with the browser.
func (s *Site) CookieOptions() *sessions.Options {
	return &sessions.Options{Path: cmp.Or(s.base, "/"), Secure: s.Secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode}
}

// Cookie returns the value of one of our cookies, or "".
func (s *Site) Cookie(r *http.Request, name string) string {
	c, err := r.Cookie(s.CookieName(name))
	if err != nil {
		return ""
	}
	return c.Value
}

// SetCookie sets one of our cookies.
func (s *Site) SetCookie(w http.ResponseWriter, name, value string, lifetime time.Duration) {
	options := s.CookieOptions()
	options.MaxAge = int(lifetime.Seconds())
	http.SetCookie(w, sessions.NewCookie(s.CookieName(name), value, options))
}

// ClearCookie removes one of our cookies.
func (s *Site) ClearCookie(w http.ResponseWriter, name string) {
	s.SetCookie(w, name, "", -time.Second)
}
