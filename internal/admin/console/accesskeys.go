package console

import (
	"net/url"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
)

var toAccessKeys = &link{Label: "Access keys", To: route("access-keys")}

func (r routes) accessKeys() {
	r.form("/access-keys", accessKeyList, func(v *request) (page, error) {
		made, err := v.CreateAccessKey(v.ctx(), admin.KeyPatch{Kind: new(accesskeys.Kind(v.text("do"))), Realm: new(v.text("realm")), App: new(v.text("app"))})
		return newKeyPage(v, made), err
	})
	r.form("/access-keys/{id}", accessKeyPage, func(v *request) (page, error) {
		k, err := v.AccessKey(v.ctx(), v.id())
		if err == nil && keyVersion(k) != v.text("version") {
			err = refusal.Conflict.Because("A secret has been made since that page was opened, so no other was.")
		}
		if err != nil {
			return page{}, err
		}
		made, err := v.RegenerateAccessKey(v.ctx(), v.id())
		return newKeyPage(v, made), err
	})
	r.form("/access-keys/{id}/delete", func(v *request) (page, error) {
		k, err := v.AccessKey(v.ctx(), v.id())
		return confirmDeletion("key "+k.ID, route("access-keys", k.ID), "Its requests are refused, and the people for whom it vouched are forgotten.", nil), err
	}, func(v *request) (page, error) {
		return done(v.DeleteAccessKey(v.ctx(), v.id()), "deleted", toAccessKeys.To)
	})
}

func keyVersion(k accesskeys.Key) string { return strconv.FormatInt(k.Made.UnixMicro(), 36) }

func keyPurpose(k accesskeys.Key) string {
	if k.Kind == accesskeys.Import {
		return "Imports into " + k.Organization.String()
	}
	return "Launches pupils of " + k.Realm + " into " + k.App
}

func accessKeyList(v *request) (page, error) {
	all, err := v.AccessKeys(v.ctx(), v.query())
	p := page{Title: "Access keys", Lead: "Other systems sign their requests with these.", Sections: []section{{Table: list[accesskeys.Key]{
		label: "keys", head: []string{"Key", "What it does"}, empty: "No keys yet. Make one below.",
		row: func(k accesskeys.Key) []cell {
			return []cell{{Text: k.ID, To: route("access-keys", k.ID)}, {Text: keyPurpose(k)}}
		},
	}.at(v, toAccessKeys.To, all)}}}
	if slices.Contains(v.KeyKinds(), accesskeys.Launch) {
		p.Sections = append(p.Sections, section{
			Title: "A launch key", Text: "A learning system that speaks SmarterMeasure's sign-on can send its pupils into one app, as students of a realm.",
			Form: &form{Action: toAccessKeys.To, Submit: []submit{{Label: "Make a launch key", Value: string(accesskeys.Launch)}}, Fields: []*input{
				{Name: "realm", Label: "The realm's id", Value: v.Self().Sandbox}, {Name: "app", Label: "The app's client id"},
			}},
		})
	}
	if slices.Contains(v.KeyKinds(), accesskeys.Import) {
		p.Sections = append(p.Sections, section{
			Title: "An import key", Text: "A student information system that speaks Watermark's API can write to your organization's roster.",
			Buttons: []button{{Label: "Make an import key", Action: toAccessKeys.To, Fields: url.Values{"do": {string(accesskeys.Import)}}}},
		})
	}
	return p, err
}

func keyFacts(v *request, k accesskeys.Key) []fact {
	address := map[accesskeys.Kind]string{accesskeys.Import: "/api/memberships/", accesskeys.Launch: "/external/readi/ssoRequest"}[k.Kind]
	return []fact{{Label: "Key", Value: k.ID, Copy: true}, {Label: "What it does", Value: keyPurpose(k)}, {Label: "Address", Value: v.site.URL(address), Copy: true}}
}

func accessKeyPage(v *request) (page, error) {
	k, err := v.AccessKey(v.ctx(), v.id())
	here, made := route("access-keys", k.ID), "It has no secret yet."
	if !k.Made.IsZero() {
		made = "It was made on " + when(k.Made) + ", and stops working as soon as you make another."
	}
	return page{Title: "Key " + k.ID, Back: toAccessKeys, Sections: []section{
		{Facts: keyFacts(v, k)},
		{Title: "Secret", Text: made, Buttons: []button{{Label: "Make a new secret", Action: here, Fields: url.Values{"version": {keyVersion(k)}}, Style: "quiet"}}},
		deleteLink("key", here),
	}}, err
}

func newKeyPage(v *request, made admin.NewKey) page {
	return page{Title: "The key's secret", Back: toAccessKeys, Sections: []section{{
		Title: "Shown this once", Text: "Copy it now. No page shows it again.", Facts: append(keyFacts(v, made.Key), fact{Label: "Secret", Value: made.Secret, Copy: true}),
	}}}
}
