package apps_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/realms"
)

func TestRedirectsMatchExactlyButForAnInstalledAppsPort(t *testing.T) {
	t.Parallel()
	registered := []string{"https://app.example/back", "http://127.0.0.1:4000/back", "http://[::1]/back"}
	website, installed := apps.App{RedirectURIs: registered}, apps.App{RedirectURIs: registered, Installed: true}
	for uri, want := range map[string][]bool{
		"https://app.example/back":               {true, true},
		"http://127.0.0.1:4000/back":             {true, true},
		"http://127.0.0.1:5000/back":             {false, true},
		"http://[::1]:5000/back":                 {false, true},
		"http://localhost:4000/back":             {false, false},
		"http://127.0.0.1:5000/other":            {false, false},
		"http://someone@127.0.0.1:5000/back":     {false, false},
		"http://127.0.0.1.app.example:4000/back": {false, false},
		"https://app.example:8443/back":          {false, false},
		"https://app.example/back/":              {false, false},
		"https://app.example/back?next=1":        {false, false},
		"":                                       {false, false},
	} {
		must.Equal(t, uri, []bool{website.AllowsRedirect(uri), installed.AllowsRedirect(uri)}, want)
	}
}

func TestALogoutMayReturnToTheHomePage(t *testing.T) {
	t.Parallel()
	a := apps.App{URL: "https://app.example/", LogoutURIs: []string{"https://app.example/bye"}, RedirectURIs: []string{"https://app.example/back"}}
	for uri, want := range map[string]bool{"https://app.example/": true, "https://app.example/bye": true, "https://app.example/back": false} {
		must.Equal(t, uri, a.AllowsLogoutRedirect(uri), want)
	}
	must.Equal(t, "with no home page", apps.App{}.AllowsLogoutRedirect(""), false)
}

func TestOriginsAreThoseOfTheRedirectURIs(t *testing.T) {
	t.Parallel()
	a := apps.App{Installed: true, RedirectURIs: []string{"https://App.example:443/back", "http://localhost:3000/", "org.example.app:/back"}}
	for origin, want := range map[string]bool{
		"https://app.example": true, "http://localhost:5173": true,
		"http://app.example": false, "https://app.example:8443": false, "org.example.app://": false, "null": false, "": false,
	} {
		must.Equal(t, origin, a.HasOrigin(origin), want)
	}
}

func TestLifetimesHaveDefaults(t *testing.T) {
	t.Parallel()
	must.Equal(t, "an opaque token", apps.Options{}.AccessLifetime(), time.Hour)
	must.Equal(t, "a JWT", apps.Options{JWT: true}.AccessLifetime(), 5*time.Minute)
	must.Equal(t, "a chosen one", apps.Options{JWT: true, AccessSeconds: 90}.AccessLifetime(), 90*time.Second)
	must.Equal(t, "offline", apps.Options{}.OfflineLifetime(), 30*24*time.Hour)
	must.Equal(t, "chosen offline", apps.Options{OfflineDays: 2}.OfflineLifetime(), 48*time.Hour)
}

func TestAnAttributeIsNamedByTheOptionThenTheMetadataThenTheClaim(t *testing.T) {
	t.Parallel()
	names := apps.SAMLOptions{
		SAML:       &realms.Service{Requested: []string{"mail", "givenName"}},
		Attributes: apps.AttributeNames{GivenName: "first"},
	}.AttributeNames()
	must.Equal(t, "names", []string{names.GivenName, names.Email, names.FamilyName}, []string{"first", "mail", "family_name"})
}

func TestALaunchedAppGetsEmailOnlyIfItAsks(t *testing.T) {
	t.Parallel()
	silent, asking := apps.LaunchOptions{}, apps.LaunchOptions{Profile: []string{"email"}}
	must.Equal(t, "by default", []bool{silent.Wants("email"), silent.Wants("grade")}, []bool{false, true})
	must.Equal(t, "having chosen", []bool{asking.Wants("email"), asking.Wants("grade")}, []bool{true, false})
}

func TestALaunchLinkEscapesOurURL(t *testing.T) {
	t.Parallel()
	o := apps.LaunchOptions{LaunchURL: "https://app.example/?t={token}&from={slzURL}"}
	must.Equal(t, "link", o.LaunchLink("T", "https://sso.example/a"), "https://app.example/?t=T&from=https%3A%2F%2Fsso.example%2Fa")
}

func TestARotatedSecretWorksForTheOverlap(t *testing.T) {
	t.Parallel()
	first, second, third := strings.Repeat("1", 32), strings.Repeat("2", 32), strings.Repeat("3", 32)
	now := time.Date(2026, time.August, 17, 8, 0, 0, 0, time.UTC)
	var s apps.Secrets
	accepted := func(at time.Time) []string {
		return slices.DeleteFunc([]string{"", first, second, third}, func(offered string) bool { return !s.Accept(offered, at) })
	}
	must.FailAt(t, "a short secret", s.Rotate(first[1:], now, 0), "secret")
	must.Equal(t, "with none", accepted(now), nil)

	must.OK(t, s.Rotate(first, now, time.Hour))
	must.OK(t, s.Rotate(second, now, time.Hour))
	must.Equal(t, "within the overlap", accepted(now.Add(time.Hour-time.Second)), []string{first, second})
	must.Equal(t, "after it", accepted(now.Add(time.Hour)), []string{second})

	must.OK(t, s.Rotate(third, now, 0))
	must.Equal(t, "with no overlap", accepted(now), []string{third})
}
