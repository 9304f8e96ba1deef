package testweb

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/PuerkitoBio/goquery"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Page is where a browser has arrived.
type Page struct {
	*goquery.Document
	Status int
	Header http.Header
	URL    *url.URL
	Posted url.Values // the form that was sent here, if any
	Body   string

	browser *Browser
}

// Location returns where the page redirects to, or "".
func (p *Page) Location() string {
	if to := p.Header.Get("Location"); to != "" {
		return p.resolve(to)
	}
	return ""
}

func (p *Page) resolve(ref string) string {
	u, err := p.URL.Parse(ref)
	must.OK(p.browser.t, err)
	return u.String()
}

// Words returns the text of all that selector matches, with single spaces.
func (p *Page) Words(selector string) string {
	texts := p.Find(selector).Map(func(_ int, s *goquery.Selection) string { return s.Text() })
	return strings.Join(strings.Fields(strings.Join(texts, " ")), " ")
}

func (p *Page) fail(format string, args ...any) {
	p.browser.t.Helper()
	p.browser.t.Fatalf(format+"\nat %s (%d): %s", append(args, p.URL, p.Status, p.Words("body"))...)
}

// Shows ends the test unless the page has all the texts.
func (p *Page) Shows(texts ...string) *Page {
	p.browser.t.Helper()
	for _, text := range texts {
		if !strings.Contains(p.Words("body"), text) {
			p.fail("the page does not show %q", text)
		}
	}
	return p
}

// Refuses ends the test unless the page is an error that names this cause.
func (p *Page) Refuses(cause error) *Page {
	p.browser.t.Helper()
	if got := p.Words("#cause"); got != cause.Error() || p.Status < 400 {
		p.fail("the cause is %q, want %q", got, cause)
	}
	return p
}

// IsAt ends the test unless the page's URL starts with prefix.
func (p *Page) IsAt(prefix string) *Page {
	p.browser.t.Helper()
	if !strings.HasPrefix(p.URL.String(), prefix) {
		p.fail("want to be at %s", prefix)
	}
	return p
}

// Click follows the first link, or presses the first button, that has the text and is not part
// of the page's frame. Fields are
// pairs of a name and a value to fill in first; a name given twice gets both values.
func (p *Page) Click(text string, fields ...string) *Page {
	t := p.browser.t
	t.Helper()
	target := p.Find("a, button, input[type=submit]").Not("header *, .areas *").FilterFunction(func(_ int, s *goquery.Selection) bool {
		return strings.Contains(s.Text()+s.Filter("input").AttrOr("value", ""), text)
	}).First()
	if target.Length() == 0 {
		p.fail("nothing to click has the text %q", text)
	}
	if href, ok := target.Attr("href"); ok {
		return p.browser.Get(p.resolve(href))
	}

	form := target.Closest("form")
	values := formValues(form)
	if name, ok := target.Attr("name"); ok {
		values.Set(name, target.AttrOr("value", ""))
	}
	for i := 0; i < len(fields); i += 2 {
		if form.Find(`[name="`+fields[i]+`"]`).Length() == 0 {
			p.fail("the form has no field %q", fields[i])
		}
		values.Del(fields[i])
	}
	for i := 0; i < len(fields); i += 2 {
		values.Add(fields[i], fields[i+1])
	}
	action := p.resolve(target.AttrOr("formaction", form.AttrOr("action", "")))
	if strings.EqualFold(form.AttrOr("method", ""), http.MethodPost) {
		return p.browser.Post(p.URL.Scheme+"://"+p.URL.Host, action, values)
	}
	action, _, _ = strings.Cut(action, "?")
	return p.browser.Get(action + "?" + values.Encode())
}

func formValues(form *goquery.Selection) url.Values {
	values := url.Values{}
	for _, s := range form.Find("input[name], textarea[name], select[name]").Not("[disabled]").EachIter() {
		name := s.AttrOr("name", "")
		switch {
		case s.Is("textarea"):
			values.Add(name, s.Text())
		case s.Is("select"):
			values.Add(name, s.Find("option[selected]").AddSelection(s.Find("option")).First().AttrOr("value", ""))
		case !s.Is("[type=checkbox], [type=radio]") || s.Is("[checked]"):
			values.Add(name, s.AttrOr("value", ""))
		}
	}
	return values
}
