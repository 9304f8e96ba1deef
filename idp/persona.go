package idp

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/sample"
	"github.com/hallpass-sso/hallpass/realms"
)

const maxRoles = 50

// persona is a made-up person.
type persona struct {
	UserID, Name, Email string
	Roles               []string

	givenName, familyName string
}

// castRoles has the role that a provider would give each of the sample district's cast: one for
// each of the default role groups.
var castRoles = []string{"Teacher", "Principal", "Student", "Parent", "IT Administrator", "Aggregate Viewer"}

func samples() (all []persona) {
	for i, p := range sample.Sandbox.Cast {
		all = append(all, persona{p.ID, p.Given + " " + p.Family, p.ID + "@sandbox.example", castRoles[i : i+1], p.Given, p.Family})
	}
	return all
}

// personaOf gives someone in the roster the role that their district would.
func personaOf(e roster.Entry) persona {
	role := map[roster.Kind]string{roster.Student: "Student", roster.Parent: "Parent", roster.Teacher: "Teacher", roster.Staff: "Leader"}[e.Kind]
	return persona{e.SourceID, e.Title(), e.Email, []string{role}, e.Given, e.Family}
}

// readPersona returns the sample that a form names, or else whoever was typed into it.
func readPersona(form url.Values) (persona, error) {
	if form.Has("sample") {
		samples := samples()
		i := slices.IndexFunc(samples, func(p persona) bool { return p.UserID == form.Get("sample") })
		if i < 0 {
			return persona{}, field.Errorf("user_id", "there is no such sample")
		}
		return samples[i], nil
	}
	typed := func(name string) string { return strings.TrimSpace(form.Get(name)) }
	p := persona{UserID: typed("user_id"), Name: typed("name"), Email: typed("email")}
	err := cmp.Or(field.Text("user_id", p.UserID), field.OptionalText("name", p.Name), field.OptionalEmail("email", p.Email))
	for line := range strings.Lines(form.Get("roles")) {
		if role := strings.TrimSpace(line); role != "" {
			p.Roles, err = append(p.Roles, role), cmp.Or(err, field.Text("roles", role))
		}
	}
	if len(p.Roles) > maxRoles {
		err = cmp.Or(err, field.Errorf("roles", "must be at most %d roles", maxRoles))
	}
	return p, err
}

// asserted describes p as a district's provider would.
func (p persona) asserted() realms.Asserted {
	return realms.Asserted{Attributes: []realms.Attribute{
		{Name: "userId", Values: []string{p.UserID}},
		{Name: "userName", Values: []string{p.Name}},
		{Name: "givenName", Values: []string{p.givenName}},
		{Name: "sn", Values: []string{p.familyName}},
		{Name: "mail", Values: []string{p.Email}},
		{Name: "roles", Values: p.Roles},
	}}
}
