package roles

import (
	"slices"
	"strings"
)

// Admin is a role of a hosted account.
type Admin string

// The administrative roles.
const (
	Operator      Admin = "Operator"
	StateAdmin    Admin = "State Administrator"
	DistrictAdmin Admin = "District Administrator"
	RealmAdmin    Admin = "Realm Administrator"
	IngestionUser Admin = "Ingestion User"
	Developer     Admin = "Application Developer"
	SandboxAdmin  Admin = "Sandbox Administrator"
)

var adminRights = map[Admin][]Right{
	Operator:      {RegisterApps, ManageOperators, ManageStateAdmins, ManageDistrictAdmins, ViewAudit},
	StateAdmin:    {ApproveDelegatedApps, ManageStateAdmins, ManageDistrictAdmins, ViewAudit},
	DistrictAdmin: {ApproveApps, ManageDistrictAdmins, ViewAudit},
	RealmAdmin:    {ManageRealms, ManageRoleGroups},
	IngestionUser: {IngestData},
	Developer:     {DevelopApps},
	SandboxAdmin:  {ManageSandbox},
}

// Admins lists the administrative roles, the widest first.
func Admins() []Admin {
	return []Admin{Operator, StateAdmin, DistrictAdmin, RealmAdmin, IngestionUser, Developer, SandboxAdmin}
}

// ParseAdmin returns the administrative role that name matches.
func ParseAdmin(name string) (Admin, bool) {
	for role := range adminRights {
		if equalNames(string(role), name) {
			return role, true
		}
	}
	return "", false
}

// AdminRights returns the rights of an account that holds the given roles, sorted.
func AdminRights(held []Admin, inSandbox bool) []Right {
	var rights []Right
	if inSandbox && slices.Contains(held, Developer) {
		rights = append(rights, ManageRoleGroups)
	}
	for _, role := range held {
		if own, ok := adminRights[role]; ok {
			rights = append(append(rights, AdminAccess), own...)
		}
	}
	return sorted(rights)
}

var allAdminRights = AdminRights(Admins(), true)

// administrative ignores case, because an app that compares rights may do so too.
func (r Right) administrative() bool {
	return slices.Contains(allAdminRights, Right(strings.ToUpper(string(r))))
}

// grantable lists the roles that each role may give, take away, and manage the holders of.
var grantable = map[Admin][]Admin{
	Operator:      Admins(),
	StateAdmin:    {StateAdmin, DistrictAdmin, RealmAdmin, IngestionUser},
	DistrictAdmin: {DistrictAdmin, RealmAdmin, IngestionUser},
	SandboxAdmin:  {SandboxAdmin, Developer, IngestionUser},
}

// Grantable returns the roles that an account with the given ones may grant, the widest first.
func Grantable(held []Admin) []Admin {
	return slices.DeleteFunc(Admins(), func(role Admin) bool {
		return !slices.ContainsFunc(held, func(h Admin) bool { return slices.Contains(grantable[h], role) })
	})
}
