package login

import (
	"net/http"
	"strings"
)

// Each login has a cookie of its own, so that logins in different tabs leave each other alone.
const (
	bindingCookie = "login_"
	maxBindings   = 16
)

func bindingName(id string) string { return bindingCookie + id[:10] }

// bind gives the browser a login's cookie. Abandoned logins must not swell its requests, so
// the oldest cookies, which browsers send first, make room.
func (f *Flow) bind(w http.ResponseWriter, r *http.Request, id, value string) {
	var held []string
	for _, c := range r.Cookies() {
		if short, ok := strings.CutPrefix(c.Name, f.Site.CookieName(bindingCookie)); ok {
			held = append(held, bindingCookie+short)
		}
	}
	for _, name := range held[:max(0, len(held)+1-maxBindings)] {
		f.Site.ClearCookie(w, name)
	}
	f.Site.SetCookie(w, bindingName(id), value, timeToAnswer+timeToFinish)
}

// unbind takes a login's cookie back and returns its value.
func (f *Flow) unbind(w http.ResponseWriter, r *http.Request, id string) string {
	f.Site.ClearCookie(w, bindingName(id))
	return f.Site.Cookie(r, bindingName(id))
}
