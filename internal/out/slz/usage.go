package slz

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"math"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	usageRoute = "/auth/usage/"
	// longestReport is twice the interval in usage.js.
	longestReport = time.Minute
)

var (
	//go:embed usage.js
	usageScript []byte
	//go:embed redir.html
	redirPage string
)

// meter tracks the time of one launch.
type meter struct {
	App     string    `json:"app"`
	Session string    `json:"session"`
	School  orgs.Ref  `json:"school"`
	Until   time.Time `json:"until"` // time up to here has been counted
}

var meters = kv.Table[meter]{Name: "meter", Version: 1}

func (a API) mountUsage(rt *web.Router) {
	rt.API("GET "+usageRoute+"usage.js", writeError, func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Cache-Control", "public, max-age=3600")
		web.Bytes(w, http.StatusOK, "text/javascript; charset=utf-8", usageScript)
		return nil
	})
	rt.API("GET "+usageRoute+"redir.html", writeError, func(w http.ResponseWriter, _ *http.Request) error {
		w.Header().Set("Content-Disposition", `attachment; filename="redir.html"`)
		web.Bytes(w, http.StatusOK, "text/html; charset=utf-8", []byte(strings.ReplaceAll(redirPage, "SCRIPT", a.Site.URL(usageRoute+"usage.js"))))
		return nil
	})
	rt.API("POST "+usageRoute+"time", writeError, a.recordTime)
}

// recordLaunch counts a launch, and returns the link by way of the app's redir.html if it has one.
func (a API) recordLaunch(ctx context.Context, t dialect.Token, link string) (string, error) {
	school := t.Grant.Organization
	err := a.ReadSelf(ctx, t, func(ctx context.Context, v *roster.View) error {
		ids, err := v.PlacesOf(ctx, *v.Person)
		if places := v.Places(ids, orgs.School); len(places) > 0 {
			school = places[0].Ref
		}
		return err
	})
	if err = cmp.Or(err, a.Usage.Add(ctx, t.App.ClientID, school, 1, 0)); err != nil || t.App.RedirURL == "" {
		return link, err
	}
	id := secret.New()
	m := meters.At(string(secret.Sum(id)))
	m.Value = meter{App: t.App.ClientID, Session: t.Session, School: school, Until: a.Clock.Now()}
	// In the fragment, the token stays out of the app's access log for redir.html.
	return t.App.RedirURL + "#" + url.Values{"meter": {id}, "to": {link}}.Encode(), m.Save(ctx, a.KV, a.Login.Sessions.Max)
}

// recordTime adds the seconds that a page reports, up to the time that has really passed.
func (a API) recordTime(w http.ResponseWriter, r *http.Request) error {
	ctx, m := r.Context(), meters.At(string(secret.Sum(r.PostForm.Get("meter"))))
	claimed, err := dialect.Number(r.PostForm, "seconds", 0, 0, math.MaxInt32)
	if err = cmp.Or(err, kv.Load(ctx, a.KV, m)); err != nil {
		return err
	}
	if _, err = a.decide(ctx, m.Value.App, m.Value.Session); err == nil {
		spent := min(time.Duration(claimed)*time.Second, a.Clock.Since(m.Value.Until), longestReport).Round(time.Second)
		m.Value.Until = a.Clock.Now()
		if err = m.Save(ctx, a.KV, a.Login.Sessions.Max); err == nil && spent > 0 {
			err = a.Usage.Add(ctx, m.Value.App, m.Value.School, 0, int64(spent.Seconds()))
		}
	}
	// A page may outlive its session, or lose a race with another tab. Neither is an error.
	if errors.Is(err, refusal.Unavailable) {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
