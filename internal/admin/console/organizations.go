package console

import (
	"cmp"
	"net/url"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

func (r routes) organizations() {
	r.get("/organizations", organizationList)
	r.form("/new/organizations", newOrganization, createOrganization)
	r.form("/organizations/{tenant}/{id}", organizationPage, saveOrganization)
	r.form("/organizations/{tenant}/{id}/delete", confirmOrganization, func(v *request) (page, error) {
		return done(v.DeleteOrganization(v.ctx(), v.ref()), "deleted", route("organizations"))
	})
}

var toOrganizations = &link{Label: "Organizations", To: route("organizations")}

func organizationRoute(ref orgs.Ref) string { return route("organizations", ref.Tenant, ref.ID) }

var organizationRows = list[orgs.Organization]{
	label: "organizations", head: []string{"Organization", "Type", "Part of", "Status"},
	empty: "No organizations yet. Open a tenant to add its first.",
	row: func(o orgs.Organization) []cell {
		return []cell{{Text: o.Name, Note: o.String(), To: organizationRoute(o.Ref)}, {Text: string(o.Type)}, {Text: o.Parent}, status(o.Disabled)}
	},
}

// checkMayUse keeps a form from someone whose answer to it would be refused.
func (v *request) checkMayUse(rights ...roles.Right) error {
	if v.May(rights...) {
		return nil
	}
	return refusal.Forbidden.Because("the page is for those with one of the rights %s", rights)
}

// maxChoices is how long a list of organizations can be before typing an id is easier.
const maxChoices = 200

// organizationInput asks for an organization in the administrator's scope, within a tenant if one is
// named. None, unless it is empty, is the label for choosing no organization.
func (v *request) organizationInput(name, label, tenant string, chosen orgs.Ref, none string) (*input, error) {
	all, err := v.Organizations(v.ctx(), admin.OrganizationFilter{Tenant: tenant}, db.Query{Limit: maxChoices})
	in := &input{Name: name, Label: label, Value: chosen.String(), Optional: none != ""}
	if all.Next != "" {
		in.Hint = "The tenant's id, a slash and the organization's id, as the list of organizations shows them."
		return in, err
	}
	if in.Kind = "select"; none != "" {
		in.Options = []option{{Label: none}}
	}
	for _, o := range all.Items {
		in.Options = append(in.Options, option{o.String(), o.Name + " (" + o.String() + ")", o.Ref == chosen})
	}
	// A form must never swap a value that it cannot list for one that it can.
	if chosen.ID != "" && !slices.ContainsFunc(in.Options, func(o option) bool { return o.Chosen }) {
		in.Options = append(in.Options, option{chosen.String(), chosen.String(), true})
	}
	return in, err
}

// within returns the id of the organization in a field, which must be in the tenant.
func (v *request) within(name, tenant string) (*string, error) {
	ref := v.organization(name)
	if ref.Tenant != "" && ref.Tenant != tenant {
		return nil, field.Errorf(name, "must start with %q", tenant+"/")
	}
	return edited(v, name, ref.ID), nil
}

// prefilled is the organization that the link to a form named, or else the administrator's own.
func (v *request) prefilled() orgs.Ref {
	if v.param("organization") == "" {
		return v.Self().Organization
	}
	return orgs.Ref{Tenant: v.param("tenant"), ID: v.param("organization")}
}

func prefill(to string, ref orgs.Ref) string {
	return web.WithQuery(to, url.Values{"tenant": {ref.Tenant}, "organization": {ref.ID}})
}

func organizationList(v *request) (page, error) {
	rows := organizationRows
	rows.filters = []*input{{Name: "type", Label: "Type", Kind: "select", Options: append([]option{{Label: "Any"}}, options(orgs.Types)...)}}
	all, err := v.Organizations(v.ctx(), admin.OrganizationFilter{Type: orgs.Type(v.param("type"))}, v.query())
	return page{
		Title: "Organizations", Actions: []link{{Label: "Add an organization", To: route("new/organizations")}},
		Sections: []section{{Table: rows.at(v, route("organizations"), all)}},
	}, cmp.Or(v.checkMayUse(roles.ManageDistrictAdmins), err)
}

func newOrganization(v *request) (page, error) {
	// Only a link from a tenant's page offers the top of that tenant.
	tenant, none, kind := v.r.Form.Get("tenant"), "", orgs.District
	if tenant != "" && v.May(roles.ManageOperators) {
		none = "Nothing: it is at the top"
	}
	above, err := v.Organization(v.ctx(), v.prefilled())
	if err != nil && none != "" {
		kind = orgs.State
	} else if err == nil && above.Type != orgs.State {
		kind = orgs.School
	}
	parent, err := v.organizationInput("parent", "Part of", tenant, above.Ref, none)
	f := &form{Action: route("new/organizations"), Hidden: url.Values{"tenant": {tenant}}, Submit: submitAs("Add organization"), Fields: []*input{
		{Name: "name", Label: "Name"},
		{Name: "id", Label: "Id", Hint: "The id that your student information system uses. Apps see it, and it cannot be changed."},
		{Name: "type", Label: "Type", Kind: "select", Options: options(orgs.Types, kind)},
		parent,
	}}
	return page{Title: "Add an organization", Back: toOrganizations, Sections: []section{{Form: f}}}, cmp.Or(v.checkMayUse(roles.ManageDistrictAdmins), err)
}

func createOrganization(v *request) (page, error) {
	parent := v.organization("parent")
	ref := orgs.Ref{Tenant: cmp.Or(parent.Tenant, v.text("tenant")), ID: v.text("id")}
	patch := admin.OrganizationPatch{Name: v.editedText("name"), Type: new(orgs.Type(v.text("type"))), Parent: &parent.ID}
	return done(v.CreateOrganization(v.ctx(), ref, patch), "created", organizationRoute(ref))
}

func organizationPage(v *request) (page, error) {
	o, err := v.Organization(v.ctx(), v.ref())
	if err = cmp.Or(v.checkMayUse(roles.ManageDistrictAdmins), err); err != nil {
		return page{}, err
	}
	here := organizationRoute(o.Ref)
	f := &form{Action: here, Edits: true, Submit: submitAs("Save"), Fields: []*input{{Name: "name", Label: "Name", Value: o.Name}}}
	p := page{
		Title: o.Name, Lead: "The " + string(o.Type) + " " + o.String(), Back: toOrganizations, Sections: []section{{Form: f}},
		Actions: []link{
			{Label: "Invite an administrator", To: prefill(route("new/accounts"), o.Ref)},
			{Label: "Add an organization below", To: prefill(route("new/organizations"), o.Ref)},
		},
	}
	if v.May(roles.ApproveApps, roles.ApproveDelegatedApps) {
		p.Actions = append(p.Actions, link{Label: "Approve apps", To: approvalsRoute(o.Ref)})
	}
	if o.Ref == v.Self().Organization {
		return p, nil
	}

	none, above := "", orgs.Ref{Tenant: o.Tenant, ID: o.Parent}
	if v.May(roles.ManageOperators) {
		none = "Nothing: it is at the top"
	}
	if o.Parent == "" {
		above = orgs.Ref{}
	}
	parent, err := v.organizationInput("parent", "Part of", o.Tenant, above, none)
	f.Fields = append(f.Fields, &input{Name: "type", Label: "Type", Kind: "select", Options: options(orgs.Types, o.Type)}, parent,
		toggle("disabled", "Status", "Disabled: nobody here or below can sign in", o.Disabled))
	p.Sections = append(p.Sections, deleteLink("organization", here))
	return p, err
}

func saveOrganization(v *request) (p page, err error) {
	patch := admin.OrganizationPatch{Name: v.editedText("name")}
	if v.ref() != v.Self().Organization {
		patch.Type, patch.Disabled = edited(v, "type", orgs.Type(v.text("type"))), v.editedCheck("disabled")
		if patch.Parent, err = v.within("parent", v.ref().Tenant); err != nil {
			return p, err
		}
	}
	return done(v.UpdateOrganization(v.ctx(), v.ref(), patch), "saved", organizationRoute(v.ref()))
}

func confirmOrganization(v *request) (page, error) {
	losses, err := v.OrganizationLosses(v.ctx(), v.ref())
	o, getErr := v.Organization(v.ctx(), v.ref())
	return confirmDeletion(o.Name, organizationRoute(o.Ref), "Everyone here and below is signed out for good.", losses), cmp.Or(err, getErr)
}
