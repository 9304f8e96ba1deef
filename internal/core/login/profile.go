package login

import (
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/realms"
)

// Profile describes a person for whom Hallpass itself makes the assertion.
type Profile struct {
	UserID, Name, GivenName, FamilyName, Email string
	Roles                                      []string
}

var rosterRoles = map[roster.Kind]string{roster.Student: "Student", roster.Parent: "Parent", roster.Teacher: "Teacher", roster.Staff: "Leader"}

// ProfileOf gives someone in the roster the role that their district would.
func ProfileOf(e roster.Entry) Profile {
	return Profile{e.SourceID, e.Title(), e.Given, e.Family, e.Email, []string{rosterRoles[e.Kind]}}
}

// Asserted describes p as a district's provider would.
func (p Profile) Asserted() realms.Asserted {
	return realms.Asserted{Attributes: []realms.Attribute{
		{Name: "userId", Values: []string{p.UserID}},
		{Name: "userName", Values: []string{p.Name}},
		{Name: "givenName", Values: []string{p.GivenName}},
		{Name: "sn", Values: []string{p.FamilyName}},
		{Name: "mail", Values: []string{p.Email}},
		{Name: "roles", Values: p.Roles},
	}}
}
