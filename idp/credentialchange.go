package idp

import (
	"net/http"
	"net/url"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/realms"
)

// credentialChange is a change to one's own credentials. It is granted only in the course of a fresh
// sign-in, so a session left open is not enough to take an account over.
type credentialChange string

const (
	changePassword credentialChange = "password"
	enrolTOTP      credentialChange = "totp"
	dropTOTP       credentialChange = "no-totp"
)

// changePurposes completes "Sign in again to …".
var changePurposes = map[credentialChange]string{
	changePassword: "change your password",
	enrolTOTP:      "set up two-step sign-in",
	dropTOTP:       "turn off two-step sign-in",
}

const (
	changeCookie   = "wish" // frozen, because cookies set by releases have this name
	changeLifetime = 5 * time.Minute
)

func (p *Provider) requestChange(w http.ResponseWriter, r *http.Request) error {
	what := credentialChange(r.PostForm.Get("wish"))
	if changePurposes[what] == "" {
		return refusal.BadRequest.Because("no such change of credentials")
	}
	p.c.Site.SetCookie(w, changeCookie, string(what), changeLifetime)
	p.c.Site.Redirect(w, web.WithQuery("/login", url.Values{"realm": {realms.AdminID}, "force": {"1"}, "next": {"/admin/me"}}))
	return nil
}

func (p *Provider) requestedChange(r *http.Request) credentialChange {
	if what := credentialChange(p.c.Site.Cookie(r, changeCookie)); changePurposes[what] != "" {
		return what
	}
	return ""
}
