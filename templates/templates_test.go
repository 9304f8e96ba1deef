package templates

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestEveryPageParsesAndDefinesItsBlocks(t *testing.T) {
	t.Parallel()
	files, err := pages.ReadDir("pages")
	must.OK(t, err)
	for _, file := range files {
		name := strings.TrimSuffix(file.Name(), ".html")
		parsed, err := NewPage[struct{}](name).parsed()
		must.OK(t, err)
		if name != "layout" && (parsed.Lookup("title") == nil || parsed.Lookup("main") == nil) {
			t.Errorf(`%s must define "title" and "main"`, file.Name())
		}
	}
}

type forwardView struct {
	URL    string
	Fields url.Values
	Logout bool
}

func TestAPageEscapesItsDataAndItsBanner(t *testing.T) {
	t.Parallel()
	const hostile = `"><b>`
	w, view := httptest.NewRecorder(), forwardView{URL: "javascript:go()", Fields: url.Values{"RelayState": {hostile}}}
	must.OK(t, NewPage[forwardView]("forward").Write(w, http.StatusOK, Frame{Banner: &Banner{Person: hostile}}, view))
	if page := w.Body.String(); strings.Count(page, "&#34;&gt;&lt;b&gt;") != 2 || strings.Contains(page, "javascript:") {
		t.Errorf("got %s", page)
	}
}

func TestAPageThatFailsWritesNothing(t *testing.T) {
	t.Parallel()
	w := httptest.NewRecorder()
	must.Say(t, NewPage[struct{ Logout bool }]("forward").Write(w, http.StatusOK, Frame{}, struct{ Logout bool }{}), "URL")
	must.Equal(t, "bytes and headers written", w.Body.Len()+len(w.Header()), 0)
}

func TestAPagesAssetsAreServedUnderAFingerprint(t *testing.T) {
	t.Parallel()
	mux := http.NewServeMux()
	mux.HandleFunc("/sso/assets/{name}", ServeAsset)
	status := func(target string) int {
		w := httptest.NewRecorder()
		mux.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
		return w.Code
	}
	page := httptest.NewRecorder()
	must.OK(t, NewPage[forwardView]("forward").Write(page, http.StatusOK, Frame{Base: "/sso"}, forwardView{}))
	links := regexp.MustCompile(`/sso/assets/[\w.]+\?v=[0-9a-f]{12}`).FindAllString(page.Body.String(), -1)
	must.Equal(t, "links", len(links), 4)
	for _, link := range links {
		must.Equal(t, link, status(link), http.StatusOK)
	}
	must.Equal(t, "an unknown asset", status("/sso/assets/none.css"), http.StatusNotFound)
}
