// Package accounts keeps the people whom Hallpass hosts itself: operators, administrators and
// developers. They are in LDAP, or else in the database.
package accounts

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// Limits on a password: the least in characters, the most in bytes.
const (
	minPassword = 12
	maxPassword = 1024
)

// Account is a hosted person.
type Account struct {
	// ID tells this account from any that had its user name before. The directory assigns it.
	ID           string        `json:"-"`
	Username     string        `json:"username"`
	Name         string        `json:"name"`
	Email        string        `json:"email"`
	Organization orgs.Ref      `json:"organization,omitzero"`
	Roles        []roles.Admin `json:"roles"`
	Disabled     bool          `json:"disabled"`

	// Sandbox is its tenant's id, if that is a sandbox. Package access sets it as it admits the account.
	Sandbox string `json:"-"`
}

// MayImpersonate reports whether the account is a developer in a sandbox.
func (a Account) MayImpersonate() bool { return a.Sandbox != "" && a.Holds(roles.Developer) }

// Rights returns what the account's roles amount to.
func (a Account) Rights() []roles.Right { return roles.AdminRights(a.Roles, a.Sandbox != "") }

// Holds reports whether the account is enabled and has the role.
func (a Account) Holds(role roles.Admin) bool { return !a.Disabled && slices.Contains(a.Roles, role) }

func (a Account) searchable() string { return db.Searchable(a.Name, a.Username, a.Email) }

// Canonical returns the one spelling under which a user name is stored and counted. It ignores
// the same differences as LDAP does: case, spacing and Unicode form.
func Canonical(username string) string {
	return strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(username))), " ")
}

// CheckPassword reports whether a password may be set.
func CheckPassword(password string) error {
	if utf8.RuneCountInString(password) < minPassword {
		return field.Errorf("password", "must be at least %d characters", minPassword)
	}
	if len(password) > maxPassword {
		return field.Errorf("password", "must be at most %d bytes", maxPassword)
	}
	return nil
}

// InOrder returns roles as an account holds them: each once, the widest first.
func InOrder(held []roles.Admin) []roles.Admin {
	return slices.DeleteFunc(roles.Admins(), func(r roles.Admin) bool { return !slices.Contains(held, r) })
}

// organizationTypes says where each role that needs an organization may stand.
var organizationTypes = map[roles.Admin][]orgs.Type{
	roles.StateAdmin:    {orgs.State},
	roles.DistrictAdmin: {orgs.District},
	roles.RealmAdmin:    {orgs.State, orgs.District, orgs.School},
	roles.IngestionUser: {orgs.State, orgs.District, orgs.School},
	roles.SandboxAdmin:  {orgs.State, orgs.District},
}

// CheckFor checks the account for an organization of the given type, which is empty if it has none.
func (a Account) CheckFor(in orgs.Type) error {
	if err := cmp.Or(field.Key("username", a.Username), field.Text("name", a.Name), field.OptionalEmail("email", a.Email)); err != nil {
		return err
	}
	for i, role := range a.Roles {
		types, needsOne := organizationTypes[role]
		switch {
		case !slices.Contains(roles.Admins(), role):
			return field.Errorf(field.Item("roles", i), "%q is not one of %q", role, roles.Admins())
		case role == roles.Operator && in != "":
			return field.Errorf("organization", "an Operator runs all tenants, and belongs to no organization")
		case needsOne && in == "":
			return field.Errorf("organization", "is required, with its tenant, for the role %s", role)
		case needsOne && !slices.Contains(types, in):
			return field.Errorf("organization", "the role %s belongs in a %s, and %q is a %s", role, types[0], a.Organization.ID, in)
		}
	}
	return nil
}

// Refuse returns err as a refusal of this account, for its administrators to see.
func (a Account) Refuse(err error) *refusal.Refusal {
	r := refusal.From(err)
	r.User, r.Tenant, r.Organization = a.Username, a.Organization.Tenant, a.Organization.ID
	return r
}
