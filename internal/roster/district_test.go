package roster_test

import (
	"fmt"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

// oneSchool is a full export that names no district. Its pupil has the id 1.
func oneSchool(t *testing.T, school, family string) []byte {
	t.Helper()
	return testroster.Files{
		"orgs.csv":  fmt.Sprintf("sourcedId,name,type\n%s,School,school\n", school),
		"users.csv": fmt.Sprintf("sourcedId,role,orgSourcedIds,givenName,familyName\n1,student,%s,1,%s\n", school, family),
	}.Zip(t)
}

func TestAnExportWithNoDistrictIsThatOfItsSchools(t *testing.T) {
	t.Parallel()
	for _, into := range []string{"west", "west/state"} {
		r := newRoster(t)
		r.SaveOrganization("elm", "Elm", orgs.School, "maple")
		r.SaveOrganization("pier", "Pier", orgs.School, "harbor")
		r.TryImport(into, oneSchool(t, "elm", "Maple"), imports.Options{})
		report := r.TryImport(into, oneSchool(t, "pier", "Harbor"), imports.Options{Confirmed: true})
		testroster.Says(t, report, `taken to be those of "harbor" alone`)
		must.Equal(t, "Maple's pupil", pupilsSeen(t, r, "maple", "1"), []string{"Maple 1"})
		must.Equal(t, "Harbor's pupil", pupilsSeen(t, r, "harbor", "1"), []string{"Harbor 1"})
	}
}

func TestAnExportWithNoDistrictAndASharedSchoolIDIsRefused(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.TryImport("west/maple", oneSchool(t, "1", "Maple"), imports.Options{})
	r.TryImport("west/harbor", oneSchool(t, "1", "Harbor"), imports.Options{})
	before := r.Entries()
	testroster.Says(t, r.TryImport("west", oneSchool(t, "1", "Changed"), imports.Options{}), "more than one organization", "--district")
	must.Equal(t, "the roster", r.Entries(), before)
	r.TryImport("west", oneSchool(t, "1", "Changed"), imports.Options{District: "harbor"})
	must.Equal(t, "Maple's pupil", pupilsSeen(t, r, "maple", "1"), []string{"Maple 1"})
	must.Equal(t, "Harbor's pupil", pupilsSeen(t, r, "harbor", "1"), []string{"Changed 1"})
}
