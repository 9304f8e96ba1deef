package idp

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/roster/sample"
)

const maxRoles = 50

// castRoles has the role that a provider would give each of the sample district's cast: one for
// each of the default role groups.
var castRoles = []string{"Teacher", "Principal", "Student", "Parent", "IT Administrator", "Aggregate Viewer"}

func samples() (all []login.Profile) {
	for i, p := range sample.Sandbox.Cast {
		all = append(all, login.Profile{
			UserID: p.ID, Name: p.Given + " " + p.Family, GivenName: p.Given, FamilyName: p.Family, Email: p.ID + "@sandbox.example", Roles: castRoles[i : i+1],
		})
	}
	return all
}

// readProfile returns the sample that a form names, or else whoever was typed into it.
func readProfile(form url.Values) (login.Profile, error) {
	if form.Has("sample") {
		samples := samples()
		i := slices.IndexFunc(samples, func(p login.Profile) bool { return p.UserID == form.Get("sample") })
		if i < 0 {
			return login.Profile{}, field.Errorf("user_id", "there is no such sample")
		}
		return samples[i], nil
	}
	typed := func(name string) string { return strings.TrimSpace(form.Get(name)) }
	p := login.Profile{UserID: typed("user_id"), Name: typed("name"), Email: typed("email")}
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
