package realms

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/templates"
)

const (
	maxShown     = 8
	maxQuery     = 200
	lastCookie   = "realm"
	lastLifetime = 400 * 24 * time.Hour // the most that browsers grant
)

// Picker is the page on which a person finds their realm.
type Picker struct {
	Realms *Store
	Site   *web.Site
}

type pickerView struct {
	App        string
	Carry      url.Values
	Query      string
	Last       *listing
	Found      []listing
	More       bool
	AdminRealm string
}

var pickerPage = templates.NewPage[pickerView]("picker")

// Mount adds the route behind the type-ahead.
func (p *Picker) Mount(rt *web.Router) {
	rt.Page("GET /login/search", func(w http.ResponseWriter, r *http.Request) error {
		view, err := p.view(r)
		if err != nil {
			return err
		}
		return pickerPage.WriteBlock(w, http.StatusOK, p.Site.Frame(r), "results", view)
	})
}

// Show answers with the picker, on the way to the named app if there is one. The choice comes
// back to /login as the parameter realm, along with carry.
func (p *Picker) Show(w http.ResponseWriter, r *http.Request, app string, carry url.Values) error {
	view, err := p.view(r)
	if err != nil {
		return err
	}
	view.App, view.Carry = app, carry
	web.AllowFormsToLeave(w)
	return pickerPage.Write(w, http.StatusOK, p.Site.Frame(r), view)
}

// Empty reports whether there is no realm to pick.
func (p *Picker) Empty(ctx context.Context) (bool, error) {
	d, err := p.Realms.listings.Get(ctx, struct{}{})
	return len(d.all) == 0, err
}

// Remember has the picker offer this realm first from now on.
func (p *Picker) Remember(w http.ResponseWriter, realm Realm) {
	if !realm.SAML.BuiltIn {
		p.Site.SetCookie(w, lastCookie, realm.ID, lastLifetime)
	}
}

func (p *Picker) view(r *http.Request) (pickerView, error) {
	view := pickerView{Query: text.Clip(strings.TrimSpace(r.Form.Get("q")), maxQuery), AdminRealm: AdminID}
	d, err := p.Realms.listings.Get(r.Context(), struct{}{})
	if err != nil {
		return view, err
	}
	view.Last = d.byID[p.Site.Cookie(r, lastCookie)]
	view.Found, view.More = d.search(view.Query, maxShown)
	if view.Query == "" && view.More {
		view.Found = nil // the first few of many would help nobody
	}
	return view, nil
}
