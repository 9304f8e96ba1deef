package console

import (
	"slices"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

const samlTab = "/saml"

func serviceFacts(s *realms.Service) []fact {
	if s == nil {
		return nil
	}
	locations := func(endpoints []realms.Endpoint) (all []string) {
		for _, e := range endpoints {
			all = append(all, e.Location)
		}
		return slices.Compact(all)
	}
	facts := []fact{
		{Label: "SAML entity ID", Value: s.EntityID},
		{Label: "Assertions go to", Tags: locations(s.Consumers)},
		{Label: "Logouts go to", Tags: locations(s.Logout)},
		{Label: "Assertions are", Value: "Signed"},
	}
	if s.EncryptTo != nil {
		facts[3].Value = "Signed and encrypted"
	}
	return facts
}

func samlPage(v *request) (page, error) {
	if err := v.checkMayUse(roles.DevelopApps); err != nil {
		return page{}, err
	}
	app, p, err := appTab(v, samlTab)
	usual := apps.SAMLOptions{SAML: app.SAML}.AttributeNames()
	names := &group{Legend: "Attribute names", Note: "A dash leaves one out.", Folded: true}
	for i, r := range app.Attributes.All() {
		names.Fields = append(names.Fields, &input{Name: "saml_attributes." + r.Claim, Label: r.Claim, Value: *r.To, Optional: true, Hint: "Otherwise " + *usual.All()[i].To + "."})
	}
	f := &form{Action: route("apps", app.ClientID) + samlTab, Edits: true, Submit: submitAs("Save"), Groups: []*group{names}, Fields: []*input{
		{Name: "saml_metadata", Label: "The app's metadata", Kind: "textarea", Optional: true, Hint: "Paste it to add or replace it."},
		{Name: "saml_file", Label: "Or upload it", Kind: "file", Optional: true},
		{
			Name: "saml_name_id", Label: "NameID", Kind: "select", Hint: "Any district can assert any e-mail address, so choose that only if the app serves one.",
			Options: append([]option{{Label: "persistent, or transient on request"}}, options(apps.NameIDs, app.NameID)...),
		},
		toggle("saml_app_initiated", "Portal", "The tile leads to the home page, since the app takes no assertion that it has not asked for", app.AppInitiated),
	}}
	if app.SAML != nil {
		f.Submit = append(f.Submit, submit{Label: "Stop using SAML", Value: "stop", Style: "danger"})
	}
	p.Sections = []section{
		{Title: "For an app that speaks SAML", Facts: append([]fact{{Label: "Give it this metadata", Value: v.site.URL("/idp/metadata"), Copy: true}}, serviceFacts(app.SAML)...)},
		{Form: f},
	}
	return p, err
}

func saveSAML(v *request) (page, error) {
	if err := v.uploadAsPasted("saml_file", "saml_metadata"); err != nil {
		return page{}, err
	}
	p := admin.AppPatch{
		NameID: edited(v, "saml_name_id", apps.NameID(v.text("saml_name_id"))), AppInitiated: v.editedCheck("saml_app_initiated"), Attributes: &apps.AttributeNames{},
	}
	for _, r := range p.Attributes.All() {
		*r.To = v.text("saml_attributes." + r.Claim)
	}
	if metadata := v.text("saml_metadata"); v.text("do") == "stop" {
		p.SAMLMetadata = new("")
	} else if metadata != "" {
		p.SAMLMetadata = &metadata
	}
	return done(v.UpdateApp(v.ctx(), v.id(), p), "saved", route("apps", v.id())+samlTab)
}
