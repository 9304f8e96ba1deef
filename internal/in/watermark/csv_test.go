package watermark_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/in/watermark"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var csvExport = testroster.Files{
	"a.csv": "User ID,Term Code,Term GPA\n1,F26,3.5\n",
	"b.csv": "Section Name,Section ID,Email,Role\nArt 1,c1,ada@school.example,Student\n",
	"c.csv": "Section ID,Section Name,Course Code,Term Code,Instructor\nc1,Art 1,ART,F26,tess@school.example\n",
	"d.csv": "Course ID,Node Name,Name,Course Code\nk1,Arts,Art,ART\n",
	"e.csv": "User ID,First Name,Last Name,Email,Role,Password\n1,Ada,Abbot,ada@school.example,Student,\n2,Tess,Teague,tess@school.example,Faculty,\n",
	"f.csv": "Term Code,Term Name,Start Date,End Date\nF26,Fall,9/1/26,12/5/26\n",
	"g.csv": "Full Path\nMaple Falls > Arts\n",
}

func csvRoster(t *testing.T) *testroster.Roster {
	t.Helper()
	r := testroster.New(t)
	r.Imports.Formats = append(r.Imports.Formats, watermark.CSVFormat(r.Keys))
	return r
}

func TestTheSevenImportsAsCSVFiles(t *testing.T) {
	t.Parallel()
	r := csvRoster(t)
	r.ImportWithoutEachFile(csvExport)
	must.Equal(t, "members", r.Links(roster.Membership), []string{"student 1 > c1", "teacher 2 > c1 +"})
	must.Equal(t, "the term's end", r.Entries(roster.Term)[0].Ends, 20261205)
	must.Equal(t, "results", string(r.Entries(roster.Standing)[0].Restricted["term_gpa"]), `"3.5"`)
}

func TestPasswordsInCSVFilesAreHashed(t *testing.T) {
	t.Parallel()
	r := csvRoster(t)
	const header, ada = "user_id,first_name,last_name,email,role,password\n", "1,Ada,Abbot,ada@school.example,student,hunter2 \n"
	r.Lacks(r.Import(testroster.Files{"users.csv": header + ada}), "hunter2")
	person, err := r.Link(t.Context(), roster.Login{Within: orgs.Ref{Tenant: "west", ID: "maple"}, Value: "1", Kinds: roster.People})
	must.OK(t, err)
	matches, err := accounts.Verify(t.Context(), person[0].Hash, "hunter2 ")
	must.OK(t, err)
	must.Equal(t, "the password matches", matches, true)
	testroster.Says(t, r.Try(testroster.Files{"users.csv": header + strings.Repeat(ada, 501)}), "over the limit of 500 passwords")
}

func FuzzCSV(f *testing.F) {
	testroster.FuzzFiles(f, watermark.CSVFormat(testroster.New(f).Keys), csvExport, "b.csv", "c.csv", "f.csv", "g.csv")
}
