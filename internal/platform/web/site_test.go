package web

import (
	"net/http"
	"net/netip"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestThePublicURL(t *testing.T) {
	for given, want := range map[string]string{
		"https://SSO.example:443/":  "https://sso.example/login",
		"https://sso.example/a/b/":  "https://sso.example/a/b/login",
		"http://[::1]:8080":         "http://[::1]:8080/login",
		"http://localhost:8080/sso": "http://localhost:8080/sso/login",
	} {
		site, err := NewSite(given, nil)
		must.OK(t, err)
		must.Equal(t, given, site.URL("/login"), want)
	}
	for _, bad := range []string{"http://sso.example", "http://10.0.0.1", "sso.example", "https://u:p@sso.example", "https://sso.example/?a", "https://sso.example/a b", "https://sso.example/.."} {
		_, err := NewSite(bad, nil)
		must.Say(t, err, "--url")
	}
}

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	site, err := NewSite("https://sso.example", []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")})
	must.OK(t, err)
	for _, c := range []struct{ peer, forwarded, want string }{
		{"203.0.113.1:1", "198.51.100.1", "203.0.113.1"},
		{"10.0.0.1:1", "", "10.0.0.1"},
		{"10.0.0.1:1", "forged, 198.51.100.9, 203.0.113.1:4000, 10.0.0.2", "203.0.113.1"},
		{"[::ffff:10.0.0.1]:1", "2001:db8::1", "2001:db8::1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": {c.forwarded}}}
		must.Equal(t, c.peer+" for "+c.forwarded, site.ClientAddress(r).String(), c.want)
	}
}
