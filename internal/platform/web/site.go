// Package web is what every handler shares: the public URL, cookies, security headers, size
// limits, and the page that shows a refusal.
package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/templates"
)

// Site is the gateway's public URL. Every URL that we write comes from it, never from a request.
type Site struct {
	origin  string
	base    string
	proxies []netip.Prefix
}

var basePattern = regexp.MustCompile(`^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*$`)

// NewSite checks the public URL. Proxies are the networks whose X-Forwarded-For is believed.
func NewSite(publicURL string, proxies []netip.Prefix) (*Site, error) {
	if bad, ok := errors.AsType[*field.Error](field.WebURL("", publicURL)); ok {
		return nil, fmt.Errorf("the public URL (--url) %s", bad.Message)
	}
	u, err := url.Parse(publicURL)
	if err != nil {
		return nil, err
	}
	base := strings.TrimRight(u.Path, "/")
	if u.RawQuery != "" || u.Fragment != "" || !basePattern.MatchString(base) {
		return nil, fmt.Errorf("the public URL (--url) %q may have a plain path such as /sso, and nothing more", publicURL)
	}
	return &Site{origin: Origin(u), base: base, proxies: proxies}, nil
}

// Origin returns the origin of u as browsers write it: in lower case, without a default port.
func Origin(u *url.URL) string {
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
}

// URL returns the public URL of a route, such as "/login?q=a".
func (s *Site) URL(route string) string { return s.origin + s.base + route }

// Base returns the public URL's path, with no slash at the end.
func (s *Site) Base() string { return s.base }

// BannerFunc says what to show above the pages that answer a request.
type BannerFunc func(*http.Request) *templates.Banner

type bannerKey struct{}

// Frame returns what goes around a page that answers r.
func (s *Site) Frame(r *http.Request) templates.Frame {
	frame := templates.Frame{Base: s.base}
	if banner, ok := r.Context().Value(bannerKey{}).(BannerFunc); ok {
		frame.Banner = banner(r)
	}
	return frame
}

// Loopback reports whether only this machine's browsers can reach the site.
func (s *Site) Loopback() bool {
	u, err := url.Parse(s.origin)
	return err == nil && field.Loopback(u.Hostname())
}

// Secure reports whether browsers reach the site over https.
func (s *Site) Secure() bool { return strings.HasPrefix(s.origin, "https:") }

// Redirect sends the browser to one of our routes.
func (s *Site) Redirect(w http.ResponseWriter, route string) { Redirect(w, s.URL(route)) }

// Redirect sends the browser to an absolute URL that the caller has checked.
func Redirect(w http.ResponseWriter, to string) {
	w.Header().Set("Location", to)
	w.WriteHeader(http.StatusSeeOther)
}

// WithQuery adds parameters to a URL that has no fragment, leaving its own query as written.
func WithQuery(address string, params url.Values) string {
	switch {
	case len(params) == 0:
		return address
	case strings.Contains(address, "?"):
		return address + "&" + params.Encode()
	default:
		return address + "?" + params.Encode()
	}
}
