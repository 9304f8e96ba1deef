package clever_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/clever"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestAChangeOfFormatLeavesNoOldEnrollment(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format(), clever.Format())
	r.Import(testroster.Files{
		"orgs.csv":        "sourcedId,name,type\nelm,Elm,school\n",
		"users.csv":       "sourcedId,role,orgSourcedIds,givenName,familyName\n2,student,elm,Ben,Abbot\n",
		"classes.csv":     "sourcedId,title,schoolSourcedId\nc1,Art,elm\n",
		"enrollments.csv": "sourcedId,classSourcedId,userSourcedId,role\ne1,c1,2,student\n",
	})
	r.Import(export)
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student 1 > c1", "student 2 > c2", "teacher 1 > c1 +", "teacher 1 > c2 +", "teacher t2 > c1 +"})
}
