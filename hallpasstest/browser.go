package hallpasstest

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"

	"golang.org/x/net/html"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// maxRedirects is the limit in browsers. A login can exceed net/http's limit of 10.
const maxRedirects = 20

// Browser returns a client that signs in as p whenever it is sent to the gateway's login. Open your
// app's own login page with it: it picks the district, signs in there, and follows the redirects
// back. If the gateway refuses p, the response is the gateway's page that says why.
//
// Each client has its own cookies, and so its own session. It submits the gateway's self-submitting
// forms, as for response_mode=form_post, and it trusts servers from [httptest.NewTLSServer].
func (s *Server) Browser(p Person) *http.Client {
	jar, _ := cookiejar.New(nil) // it returns no error
	return &http.Client{
		Jar:       jar,
		Transport: &browser{server: s, person: p, jar: jar},
		CheckRedirect: func(_ *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects {
				return fmt.Errorf("stopped after %d redirects", maxRedirects)
			}
			return nil
		},
	}
}

func newTransport() *http.Transport {
	// All of httptest's servers have the same certificate.
	sample := httptest.NewTLSServer(nil)
	defer sample.Close()
	roots := x509.NewCertPool()
	roots.AddCert(sample.Certificate())
	return &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
}

// browser is a transport that takes the steps of a login which need a person or a script.
type browser struct {
	server *Server
	person Person
	jar    http.CookieJar
}

func (b *browser) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Host == districtHost {
		form, err := b.server.district.answer(r, b.person)
		if err != nil {
			return nil, err
		}
		return b.submit(r, form)
	}

	resp, err := b.server.transport.RoundTrip(r)
	if err != nil || !b.isGatewayPage(resp) {
		return resp, err
	}
	if r.URL.Path == "/login" && !r.URL.Query().Has("realm") {
		// The page is the realm picker, and this is where its link to the district leads.
		resp.StatusCode = http.StatusSeeOther
		resp.Header.Set("Location", web.WithQuery(r.URL.String(), url.Values{"realm": {realmID}}))
		return resp, nil
	}

	page, err := io.ReadAll(resp.Body)
	_ = resp.Body.Close()
	if err != nil {
		return nil, err
	}
	if form, ok := selfSubmittingForm(page); ok {
		b.jar.SetCookies(r.URL, resp.Cookies())
		return b.submit(r, form)
	}
	resp.Body = io.NopCloser(bytes.NewReader(page))
	return resp, nil
}

func (b *browser) isGatewayPage(resp *http.Response) bool {
	return web.Origin(resp.Request.URL) == b.server.URL && resp.StatusCode == http.StatusOK &&
		strings.HasPrefix(resp.Header.Get("Content-Type"), "text/html")
}

// submit posts a form, and returns the answer as if it were the answer to r.
func (b *browser) submit(r *http.Request, form web.Form) (*http.Response, error) {
	post, err := http.NewRequestWithContext(r.Context(), http.MethodPost, form.URL, strings.NewReader(form.Fields.Encode()))
	if err != nil {
		return nil, err
	}
	post.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	client := http.Client{Jar: b.jar, Transport: b, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp, err := client.Do(post)
	if err != nil {
		return nil, err
	}
	// The calling client would take cookies and a relative Location to belong to r's URL.
	resp.Header.Del("Set-Cookie")
	if to, err := resp.Location(); err == nil {
		resp.Header.Set("Location", to.String())
	}
	return resp, nil
}

// selfSubmittingForm returns the form that the page's script would submit, if it has one.
func selfSubmittingForm(page []byte) (web.Form, bool) {
	root, _ := html.Parse(bytes.NewReader(page)) // reading from memory cannot fail
	for node := range root.Descendants() {
		if _, ok := attribute(node, "data-submit"); !ok {
			continue
		}
		form := web.Form{Fields: url.Values{}}
		form.URL, _ = attribute(node, "action")
		for input := range node.Descendants() {
			if name, ok := attribute(input, "name"); ok {
				value, _ := attribute(input, "value")
				form.Fields.Add(name, value)
			}
		}
		return form, true
	}
	return web.Form{}, false
}

func attribute(node *html.Node, name string) (string, bool) {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}
