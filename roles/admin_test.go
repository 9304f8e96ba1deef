package roles

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestNobodyGrantsARoleAboveTheirOwn(t *testing.T) {
	t.Parallel()
	for role, want := range map[Admin][]Admin{
		Operator:      Admins(),
		StateAdmin:    {StateAdmin, DistrictAdmin, RealmAdmin, IngestionUser},
		DistrictAdmin: {DistrictAdmin, RealmAdmin, IngestionUser},
		SandboxAdmin:  {IngestionUser, Developer, SandboxAdmin},
		RealmAdmin:    nil,
		IngestionUser: nil,
		Developer:     nil,
		"Teacher":     nil,
	} {
		must.Equal(t, string(role), Grantable([]Admin{role}), want)
	}
}

func TestAdministrativeRightsAreTheUnionOverKnownRoles(t *testing.T) {
	t.Parallel()
	must.Equal(t, "two roles", AdminRights([]Admin{RealmAdmin, IngestionUser}, false), []Right{AdminAccess, ManageRealms, ManageRoleGroups, IngestData})
	must.Equal(t, "an unknown role", AdminRights([]Admin{"Teacher"}, true), nil)
	must.Equal(t, "a developer", AdminRights([]Admin{Developer}, false), []Right{AdminAccess, DevelopApps})
	must.Equal(t, "a developer in a sandbox", AdminRights([]Admin{Developer}, true), []Right{AdminAccess, ManageRoleGroups, DevelopApps})
}

func TestAnAdministrativeRoleIsMatchedWhole(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]Admin{"  realm ADMINISTRATOR\t": RealmAdmin, "Administrator": "", "": ""} {
		role, ok := ParseAdmin(name)
		must.Equal(t, name, role, want)
		must.Equal(t, name+" is known", ok, want != "")
	}
}
