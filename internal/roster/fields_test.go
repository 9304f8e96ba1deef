package roster_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

func TestStaffMembersPrivateFieldsNeedTheRestrictedRight(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(testroster.EdFi(`<Staff><StaffUniqueStateId>s1</StaffUniqueStateId><Name><FirstName>Sue</FirstName><LastSurname>Shaw</LastSurname></Name>
		<Sex>Female</Sex><Address><StreetNumberName>1 Home Lane</StreetNumberName></Address>
		<Telephone TelephoneNumberType="Home"><TelephoneNumber>555-0100</TelephoneNumber></Telephone>
		<Telephone TelephoneNumberType="Work"><TelephoneNumber>555-0199</TelephoneNumber></Telephone></Staff>`))
	shown := func(rights ...roles.Right) (found []string) {
		all, err := json.Marshal(r.List(roster.Viewer{Tenant: "west", Organizations: []string{"maple"}, Trusted: true, Past: true, Rights: rights}, roster.Staff))
		must.OK(t, err)
		return slices.DeleteFunc([]string{"Shaw", "555-0199", "555-0100", "Home Lane", "Female"}, func(s string) bool { return !strings.Contains(string(all), s) })
	}
	must.Equal(t, "without it", shown(roles.ReadGeneral), []string{"Shaw", "555-0199"})
	must.Equal(t, "with it", shown(roles.ReadGeneral, roles.ReadRestricted), []string{"Shaw", "555-0199", "555-0100", "Home Lane", "Female"})
}
