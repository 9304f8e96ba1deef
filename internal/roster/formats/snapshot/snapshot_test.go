package snapshot_test

import (
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/clever"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestFilesAreFullUnlessToldOtherwise(t *testing.T) {
	t.Parallel()
	const two = "School_id,Student_id,First_name,Last_name,Contact_name,Contact_relationship\nelm,1,Ada,A,Fay Ford,Neighbor\nelm,2,Ben,B,,\n"
	r := testroster.New(t, clever.Format())
	report := r.Import(testroster.Files{"schools.csv": "School_id,School_name\nelm,Elm\n", "students.csv": two + "elm,3,Cy,C,,\n"})
	testroster.Says(t, report, "read as full", "--mode delta", `does not see the child: "Neighbor"`)

	fewer := testroster.Files{"students.csv": two}
	r.TryImport("west/maple", fewer.Zip(t), imports.Options{Mode: imports.Delta})
	must.Equal(t, "after a delta", r.IDs(roster.Student), "1 2 3")
	r.Import(fewer)
	must.Equal(t, "after a full file", r.IDs(roster.Student), "1 2")
}
