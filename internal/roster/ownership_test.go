package roster_test

import (
	"testing"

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
	must.Equal(t, "counts", report.Counts, roster.Counts{Skipped: 1, Failed: 7})

	t.Log("nor can they link to another's pupil, or purge another's roster")
	report = r.TryImport("west/harbor", testroster.EdFi(`<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>007</StudentUniqueStateId></StudentReference>
		<SchoolReference><StateOrganizationId>harbor</StateOrganizationId></SchoolReference></StudentSchoolAssociation>`, "@purge").Zip(t), imports.Options{})
	must.Say(t, &report.Errors[0], "student that belongs to another organization")
	must.Equal(t, "the roster", r.Entries(), before)
}

func TestSomeoneWhoHasLeftMovesWithoutTheirOldLinks(t *testing.T) {
	t.Parallel()
	r := newRoster(t)
	r.Import(testroster.Files{
		"users.csv": "sourcedId,givenName,familyName,agentSourcedIds\n5,Old,Pupil,dad\ndad,Her,Father,\n",
		"roles.csv": "sourcedId,userSourcedId,role,orgSourcedId,endDate\nr1,5,student,maple,2001-01-01\nr2,dad,parent,maple,\n",
	})
	report := r.TryImport("west/harbor", testroster.Files{"users.csv": "sourcedId,role,orgSourcedIds,givenName,familyName\n5,student,harbor,New,Pupil\n"}.Zip(t), imports.Options{})
	must.Equal(t, "outcome", []int{report.Imported, len(r.Entries(roster.Guardian))}, []int{1, 0})
}
