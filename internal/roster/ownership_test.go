package roster_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestAnImporterWritesOnlyWithinTheirOrganization(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(maple)
	before := r.Entries()
	report := r.TryImport("west/harbor", testroster.Files{
		"orgs.csv":    "sourcedId,name,type,parentSourcedId\nstate,Mine now,state,\nelm,Mine now,school,harbor\nash,Ash,school,maple\n",
		"classes.csv": "sourcedId,title,schoolSourcedId\n3a,Mine now,harbor\nnew,New,elm\n",
		"users.csv":   "sourcedId,status,role,orgSourcedIds,givenName,familyName\n007,active,student,harbor,Mine,Now\nspy,active,administrator,maple,A,Spy\n008,tobedeleted,,,,\n",
	}.Zip(t), imports.Options{})
	must.Equal(t, "what failed", len(report.Errors), 2)
	maples := func(e roster.Entry) bool { return !strings.HasPrefix(e.Organization, "harbor") }
	unchanged := func() {
		t.Helper()
		must.Equal(t, "Maple's roster", slices.DeleteFunc(r.Entries(), func(e roster.Entry) bool { return !maples(e) }), before)
	}
	unchanged()

	t.Log("nor can they link to another's pupil, or purge another's roster")
	report = r.TryImport("west/harbor", testroster.EdFi(`<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>008</StudentUniqueStateId></StudentReference>
		<SchoolReference><StateOrganizationId>harbor</StateOrganizationId></SchoolReference></StudentSchoolAssociation>`, "@purge").Zip(t), imports.Options{})
	must.Say(t, &report.Errors[0], "no student")
	unchanged()
}

func TestSomeoneWhoHasLeftMovesWithoutTheirOldLinks(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.SaveOrganization("elm", "Elm", orgs.School, "maple")
	r.SaveOrganization("oak", "Oak", orgs.School, "maple")
	r.Import(testroster.Files{
		"users.csv": "sourcedId,givenName,familyName,agentSourcedIds\n5,Old,Pupil,dad\ndad,Her,Father,\n",
		"roles.csv": "sourcedId,userSourcedId,role,orgSourcedId,endDate\nr1,5,student,elm,2001-01-01\nr2,dad,parent,elm,\n",
	})
	report := r.TryImport("west/oak", testroster.Files{"users.csv": "sourcedId,role,orgSourcedIds,givenName,familyName\n5,student,oak,New,Pupil\n"}.Zip(t), imports.Options{})
	must.Equal(t, "outcome", []int{report.Imported, len(r.Entries(roster.Guardian))}, []int{1, 0})
}
