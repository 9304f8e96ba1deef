package realms_test

import (
	"net/url"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func TestAnAddressFindsItsRealm(t *testing.T) {
	g := testgate.Start(t)
	g.SetMaple(`domains: ["@Maple.example"]`)
	for typed, want := range map[string]int{"thea@maple.example": 1, "SAM@pupils.MAPLE.example": 1, "thea@notmaple.example": 0, "maple@": 0} {
		for _, link := range []string{g.Site.URL("/login/search?q=" + url.QueryEscape(typed)), g.Link(testgate.Gradebook, "login_hint", typed)} {
			page := g.Browser().Get(link)
			must.Equal(t, link, []int{page.Find(".choice").Length(), page.Find(".choice[value=maple]").Length()}, []int{want, want})
		}
	}
	_, err := g.TryApply(`tenants: [{id: west, realms: [{id: maple, domains: [example]}]}]`, false)
	must.Say(t, err, "must be a domain")
}
