package console

import (
	"cmp"
	"net/url"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

func (r routes) tenants() {
	r.get("/tenants", tenantList)
	r.form("/new/tenants", newTenant, createTenant)
	r.form("/tenants/{id}", tenantPage, saveTenant)
	r.form("/tenants/{id}/delete", confirmTenant, func(v *request) (page, error) {
		return done(v.DeleteTenant(v.ctx(), v.id()), "deleted", route("tenants"))
	})
}

var toTenants = &link{Label: "Tenants", To: route("tenants")}

const idHint = "Letters, digits, dots and dashes. Apps see it, and it cannot be changed."

func tenantList(v *request) (page, error) {
	tenants, err := v.Tenants(v.ctx(), v.query())
	t := list[orgs.Tenant]{
		label: "tenants", head: []string{"Tenant", "Status"}, empty: "No tenants yet. Add one for each state or consortium.",
		row: func(t orgs.Tenant) []cell {
			return []cell{{Text: t.Name, Note: t.ID, To: route("tenants", t.ID)}, status(t.Disabled)}
		},
	}.at(v, route("tenants"), tenants)
	return page{
		Title: "Tenants", Lead: "No data crosses from one tenant to another.",
		Actions: []link{{Label: "Add a tenant", To: route("new/tenants")}}, Sections: []section{{Table: t}},
	}, err
}

func newTenant(v *request) (page, error) {
	_, err := v.Tenants(v.ctx(), db.Query{Limit: 1})
	f := &form{Action: route("new/tenants"), Submit: submitAs("Add tenant"), Fields: []*input{
		{Name: "name", Label: "Name", Hint: "Shown under each district in the picker."},
		{Name: "id", Label: "Id", Hint: idHint},
	}}
	return page{Title: "Add a tenant", Back: toTenants, Sections: []section{{Form: f}}}, err
}

func createTenant(v *request) (page, error) {
	return done(v.CreateTenant(v.ctx(), v.text("id"), admin.TenantPatch{Name: v.editedText("name")}), "created", route("tenants", v.text("id")))
}

func tenantPage(v *request) (page, error) {
	t, err := v.Tenant(v.ctx(), v.id())
	inside, listErr := v.Organizations(v.ctx(), admin.OrganizationFilter{Tenant: t.ID}, v.query())
	here := route("tenants", t.ID)
	organizations := organizationRows
	organizations.empty = "No organizations yet. Add the state first, then invite its administrator."
	return page{
		Title: t.Name, Lead: "Tenant " + t.ID, Back: toTenants,
		Actions: []link{{Label: "Add a top organization", To: web.WithQuery(route("new/organizations"), url.Values{"tenant": {t.ID}})}, {Label: "Grade systems", To: route("grade-systems", t.ID)}},
		Sections: []section{
			{Title: "Organizations", Table: organizations.at(v, here, inside)},
			{Title: "Details", Form: &form{Action: here, Edits: true, Submit: submitAs("Save"), Fields: []*input{
				{Name: "name", Label: "Name", Value: t.Name},
				toggle("disabled", "Status", "Disabled: nobody in this tenant can sign in", t.Disabled),
			}}},
			deleteLink("tenant", here),
		},
	}, cmp.Or(err, listErr)
}

func saveTenant(v *request) (page, error) {
	patch := admin.TenantPatch{Name: v.editedText("name"), Disabled: v.editedCheck("disabled")}
	return done(v.UpdateTenant(v.ctx(), v.id(), patch), "saved", route("tenants", v.id()))
}

func confirmTenant(v *request) (page, error) {
	t, err := v.Tenant(v.ctx(), v.id())
	losses, lossErr := v.TenantLosses(v.ctx(), v.id())
	return confirmDeletion(t.Name, route("tenants", t.ID), "Everyone in this tenant is signed out for good.", losses), cmp.Or(err, lossErr)
}
