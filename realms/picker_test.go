package realms_test

import (
	"context"
	"fmt"
	"net/url"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func addRealms(t *testing.T, g *testgate.Gateway, names ...string) {
	t.Helper()
	realm, err := g.Realms.Get(t.Context(), "maple")
	must.OK(t, err)
	must.OK(t, g.DB.Change(t.Context(), func(ctx context.Context) error {
		for i, name := range names {
			realm.ID, realm.Name = fmt.Sprint("r", i), name
			must.OK(t, g.Realms.Save(ctx, realm))
		}
		return nil
	}))
}

func TestSearchMatchesTheStartsOfWords(t *testing.T) {
	g := testgate.Start(t)
	addRealms(t, g, "Cañon City", "East Maple", "O'Fallon <b>90</b>")
	for query, want := range map[string]string{
		"map":        "Maple Falls East Maple",
		" FALLS ma":  "Maple Falls",
		"canon":      "Cañon City",
		"ofal":       "O'Fallon <b>90</b>",
		"har westm":  "Harbor Point",
		"aple":       "",
		"\x00\xffzz": "",
	} {
		for _, route := range []string{"/login", "/login/search"} {
			must.Equal(t, query, g.Browser().Get(g.Site.URL(route+"?q="+url.QueryEscape(query))).Words(".choice strong"), want)
		}
	}
}

func TestThousandsOfRealmsKeepThePageSmall(t *testing.T) {
	g := testgate.Start(t)
	var names []string
	for i := range 2000 {
		names = append(names, fmt.Sprintf("Unified District %d", i))
	}
	addRealms(t, g, names...)

	b := g.Browser()
	first := b.Get(g.Link(testgate.Gradebook)).Shows("Type the first letters")
	many := first.Click("Search", "q", "unified").Shows("Keep typing")
	if size := max(len(first.Body), len(many.Body)); size > 6000 {
		t.Errorf("the page has %d bytes", size)
	}
	provider := many.Click("Search", "q", "dist 1999").Click("Unified District 1999")
	g.Code(testgate.Gradebook, g.Maple.SignIn(b, provider, testgate.Teacher))

	again := b.Get(g.Site.URL("/")).Click("Sign out").Click("Sign in again")
	must.Equal(t, "the choice remembered", again.Words(".featured strong"), "Unified District 1999")
}
