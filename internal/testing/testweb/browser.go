// Package testweb is a scripted browser without JavaScript, for tests of pages and redirects.
// Like a real one it keeps cookies, withholds them from cross-site posts, and says where a
// post comes from.
package testweb

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Browser is one person's browser.
type Browser struct {
	Jar    http.CookieJar
	Header http.Header // sent with every request
	// StopAt, if set, leaves the browser at a redirect whose target contains it.
	StopAt string
	// Cookies holds every cookie that the browser has been given.
	Cookies []*http.Cookie

	t         testing.TB
	transport http.RoundTripper
}

// New returns a browser with no cookies.
func New(t testing.TB, transport http.RoundTripper) *Browser {
	t.Helper()
	jar, err := cookiejar.New(nil)
	must.OK(t, err)
	return &Browser{Jar: jar, Header: http.Header{}, t: t, transport: transport}
}

// Get opens a URL.
func (b *Browser) Get(address string) *Page {
	b.t.Helper()
	return b.load(http.MethodGet, address, nil, "")
}

// Post sends a form to a URL from a page at origin.
func (b *Browser) Post(origin, address string, form url.Values) *Page {
	b.t.Helper()
	return b.load(http.MethodPost, address, form, origin)
}

// PostBody sends a form that is already encoded, such as one with a file, as from the site's own page.
func (b *Browser) PostBody(address, contentType, body string) *Page {
	b.t.Helper()
	u, err := url.Parse(address)
	must.OK(b.t, err)
	p := b.exchange(b.t.Context(), http.MethodPost, address, contentType, body, u.Scheme+"://"+u.Host)
	if to := p.Location(); to != "" {
		return b.Get(to)
	}
	return p
}

// Send makes one request within ctx, as from the site's own page, and follows no redirect.
func (b *Browser) Send(ctx context.Context, method, address string, form url.Values) *Page {
	b.t.Helper()
	u, err := url.Parse(address)
	must.OK(b.t, err)
	return b.fetch(ctx, method, address, form, u.Scheme+"://"+u.Host)
}

func (b *Browser) load(method, address string, form url.Values, origin string) *Page {
	b.t.Helper()
	for range 20 {
		p := b.fetch(b.t.Context(), method, address, form, origin)
		if to := p.Location(); to != "" && (b.StopAt == "" || !strings.Contains(to, b.StopAt)) {
			method, address, form = http.MethodGet, to, nil
			continue
		}
		return p
	}
	b.t.Fatalf("too many redirects, the last to %s", address)
	return nil
}

func (b *Browser) fetch(ctx context.Context, method, address string, form url.Values, origin string) *Page {
	b.t.Helper()
	p := b.exchange(ctx, method, address, "application/x-www-form-urlencoded", form.Encode(), origin)
	p.Posted = form
	return p
}

func (b *Browser) exchange(ctx context.Context, method, address, contentType, sent, origin string) *Page {
	b.t.Helper()
	req, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(sent))
	must.OK(b.t, err)
	maps.Copy(req.Header, b.Header)
	crossSite := method == http.MethodPost && !strings.HasPrefix(address, origin+"/")
	if method == http.MethodPost {
		req.Header.Set("Content-Type", contentType)
		req.Header.Set("Origin", origin)
		req.Header.Set("Sec-Fetch-Site", map[bool]string{true: "cross-site", false: "same-origin"}[crossSite])
	}
	if !crossSite {
		for _, c := range b.Jar.Cookies(req.URL) {
			req.AddCookie(c)
		}
	}
	resp, err := b.transport.RoundTrip(req)
	must.OK(b.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must.OK(b.t, err)
	b.Jar.SetCookies(req.URL, resp.Cookies())
	b.Cookies = append(b.Cookies, resp.Cookies()...)

	root, err := html.ParseWithOptions(bytes.NewReader(body), html.ParseOptionEnableScripting(false))
	must.OK(b.t, err)
	return &Page{Document: goquery.NewDocumentFromNode(root), Status: resp.StatusCode, Header: resp.Header, URL: req.URL, Body: string(body), browser: b}
}
