package idp

import (
	"net/http"
	"net/url"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/realms"
)

// wish is a change to one's own credentials. It is granted only in the course of a fresh
// sign-in, so a session left open is not enough to take an account over.
type wish string

const (
	wishPassword wish = "password"
	wishEnrol    wish = "totp"
	wishDrop     wish = "no-totp"
)

// wishes completes "Sign in again to …".
var wishes = map[wish]string{
	wishPassword: "change your password",
	wishEnrol:    "set up two-step sign-in",
	wishDrop:     "turn off two-step sign-in",
}

const (
	wishCookie   = "wish"
	wishLifetime = 5 * time.Minute
)

func (p *Provider) wish(w http.ResponseWriter, r *http.Request) error {
	what := wish(r.PostForm.Get("wish"))
	if wishes[what] == "" {
		return refusal.BadRequest.Because("no such wish")
	}
	p.c.Site.SetCookie(w, wishCookie, string(what), wishLifetime)
	p.c.Site.Redirect(w, web.WithQuery("/login", url.Values{"realm": {realms.AdminID}, "force": {"1"}, "next": {"/admin/me"}}))
	return nil
}

func (p *Provider) wished(r *http.Request) wish {
	if what := wish(p.c.Site.Cookie(r, wishCookie)); wishes[what] != "" {
		return what
	}
	return ""
}
