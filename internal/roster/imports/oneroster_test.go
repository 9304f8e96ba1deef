package imports_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

var maple = testgate.MapleRoster

// dump returns all that is in the tenant's roster, but for when and in which order it came.
func dump(t *testing.T, g *testgate.Gateway, kinds ...roster.Kind) (all []roster.Entry) {
	t.Helper()
	if kinds == nil {
		kinds = slices.Concat(roster.People, roster.Links, []roster.Kind{roster.Class, roster.Group, roster.Course, roster.Term, roster.Organization})
	}
	tree, err := g.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	viewer := roster.Viewer{Tenant: "west", Organizations: tree.Below(""), Trusted: true, Past: true, Rights: roles.DataRights()}
	must.OK(t, g.Roster.Read(t.Context(), viewer, func(ctx context.Context, v *roster.View) error {
		all, err = v.List(ctx, roster.Query{Kinds: kinds})
		return err
	}))
	for i := range all {
		all[i].Key = 0
	}
	slices.SortFunc(all, func(a, b roster.Entry) int {
		return cmp.Or(cmp.Compare(a.SourceID, b.SourceID), cmp.Compare(a.ID, b.ID))
	})
	return all
}

func ids(t *testing.T, g *testgate.Gateway, kinds ...roster.Kind) string {
	t.Helper()
	return strings.TrimSpace(strings.Join(dialect.Map(dump(t, g, kinds...), func(e roster.Entry) string { return e.SourceID }), " "))
}

func try(t *testing.T, g *testgate.Gateway, f testgate.Files) roster.Report {
	t.Helper()
	return g.TryImport("west/maple", f.Zip(t), imports.Options{})
}

func without(file string, starts ...string) string {
	lines := slices.DeleteFunc(strings.SplitAfter(maple[file], "\n"), func(line string) bool {
		return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(line, start+",") })
	})
	return strings.Join(lines, "")
}

func TestARepeatChangesNothing(t *testing.T) {
	g := testgate.Start(t)
	must.Equal(t, "preview", g.TryImport("west/maple", maple.Zip(t), imports.Options{Preview: true}).Counts, roster.Counts{Imported: 22})
	must.Equal(t, "after the preview", dump(t, g), nil)
	must.Equal(t, "first", g.Import(maple).Counts, roster.Counts{Imported: 22})
	first := dump(t, g)
	g.Clock.Advance(time.Hour)
	must.Equal(t, "repeat", g.Import(maple).Counts, roster.Counts{Unchanged: 22})
	must.Equal(t, "the roster", dump(t, g), first)
	must.Equal(t, "students", ids(t, g, roster.Student), "007 008 009 010")
}

func TestNamesAreEncryptedAtRest(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	files, err := filepath.Glob(filepath.Join(g.Dir, "*.db*"))
	must.OK(t, err)
	var stored []byte
	for _, name := range files {
		out, err := exec.CommandContext(t.Context(), "cat", name).Output() // opening it here would drop SQLite's locks
		must.OK(t, err)
		stored = append(stored, bytes.ToLower(out)...)
	}
	for text, want := range map[string]bool{"müller": false, "muller": false, "adler": false, "nguyen@": false, "elm school": true} {
		must.Equal(t, text+" is on the disk", bytes.Contains(stored, []byte(text)), want)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	encode := func(e encoding.Encoding) func(string) string {
		return func(s string) string {
			encoded, err := e.NewEncoder().String(s)
			must.OK(t, err)
			return encoded
		}
	}
	recast := func(comma rune, edit func(row []string, i int) []string) func(string) string {
		return func(s string) string {
			rows, err := csv.NewReader(strings.NewReader(s)).ReadAll()
			must.OK(t, err)
			var out strings.Builder
			w := csv.NewWriter(&out)
			for w.Comma = comma; len(rows) > 0; rows = rows[1:] {
				must.OK(t, w.Write(edit(rows[0], out.Len())))
				w.Flush()
			}
			return out.String()
		}
	}
	same := func(row []string, _ int) []string { return row }
	for name, change := range map[string]func(string) string{
		"mark": encode(unicode.UTF8BOM), "UTF-16": encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), "Windows-1252": encode(charmap.Windows1252),
		"CRLF": strings.NewReplacer("\n", "\r\n").Replace, "CR": strings.NewReplacer("\n", "\r").Replace,
		"semicolons": recast(';', same), "tabs": recast('\t', same),
		"another order, and more": recast(',', func(row []string, _ int) []string { slices.Reverse(row); return append(row, "extra") }),
		"padded capitals": recast(',', func(row []string, at int) []string {
			return dialect.Map(row, func(cell string) string {
				return " " + map[bool]string{true: strings.ToUpper(cell), false: cell}[at == 0] + " "
			})
		}),
		"a title and empty rows": func(s string) string { return "Maple's export,,\n\n" + strings.ReplaceAll(s, "\n", "\n,,\n") },
		"month first":            strings.NewReplacer("2026-08-15", "8/15/2026", "2090-06-25", "6/25/2090").Replace,
		"day first":              strings.NewReplacer("2026-08-15", "15.08.2026", "2090-06-25", "25/06/2090").Replace,
	} {
		saved := testgate.Files{"__MACOSX/Export/._users.csv": "\x00", "Export/.DS_Store": "\x00"}
		for file, content := range maple {
			saved["Export/"+strings.ToUpper(file)] = change(content)
		}
		report := try(t, g, saved)
		must.Equal(t, name, report.Text(), "Rows: 0 imported, 22 unchanged, 0 skipped, 0 failed; 0 removed.\n")
	}
}

func TestDatesThatCouldBeEitherAreNotGuessed(t *testing.T) {
	g := testgate.Start(t)
	open := maple.With("enrollments.csv", strings.ReplaceAll(maple["enrollments.csv"], "2090-06-25", "3/4/2090"))
	report := try(t, g, open)
	must.Say(t, &report.Errors[0], "enrollments.csv, line 4", "endDate", "month first or day first")
	must.Equal(t, "the roster", dump(t, g), nil)

	g.TryImport("west/maple", open.Zip(t), imports.Options{Dates: imports.DayFirst})
	ends := func() roster.Date {
		links := dump(t, g, roster.Membership)
		return links[slices.IndexFunc(links, func(e roster.Entry) bool { return e.SourceID == "e3" })].Ends
	}
	must.Equal(t, "day first", ends(), 20900403)
	report = g.Import(open.With("enrollments.csv", strings.ReplaceAll(open["enrollments.csv"], "2026-08-15", "8/15/2026")))
	must.Say(t, &report.Notes[0], "were read month-first")
	must.Equal(t, "as the other column", ends(), 20900304)
}

func TestABadRowFailsAlone(t *testing.T) {
	g := testgate.Start(t)
	report := try(t, g, maple.With(
		"enrollments.csv", maple["enrollments.csv"]+"e7,,nowhere,008,student,,,\ne8,,3a,nobody,student,,,\ne9,,3a,009,student,,2026-02-30,\ne4,,3b,008,student,,,\n",
		"users.csv", maple["users.csv"]+"011,,janitor,elm,,A,B,,,\n012,,student,elm,,Smith, Jr,B,,,x\n"))
	must.Equal(t, "report", dialect.Map(report.Errors, func(p roster.Fault) string { return p.Error() }), []string{
		`users.csv, line 9: role is "janitor", and not one of OneRoster's, such as student or teacher`,
		`users.csv, line 10: it has 11 cells, and the header has 10; is it cut off, or a comma not in quotes?`,
		`enrollments.csv, line 8: there is no class "nowhere"`,
		`enrollments.csv, line 9: there is no user "nobody"`,
		`enrollments.csv, line 10: beginDate is "2026-02-30", and not a date such as 2026-08-15`,
		`enrollments.csv, line 11: an earlier row has the same id, and says otherwise`,
	})
	must.Equal(t, "counts", report.Counts, roster.Counts{Imported: 22, Failed: 6})
}

func TestAFullExportRemovesWhatItLacks(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	t.Log("but not a person whose row merely failed")
	try(t, g, maple.With("users.csv", strings.Replace(maple["users.csv"], "008,,student", "008,,pupil", 1)))
	must.Equal(t, "students", ids(t, g, roster.Student), "007 008 009 010")

	report := g.Import(maple.With("users.csv", without("users.csv", "007"), "enrollments.csv", without("enrollments.csv", "e3", "e6"),
		"studentGroups.csv", "sourcedId,title,classSourcedId\nred,Red table,3a\n"))
	must.Equal(t, "left", []string{ids(t, g, roster.Student), ids(t, g, roster.Membership)}, []string{"008 009 010", "e1 e2 e4 e5"})
	must.Equal(t, "changes", report.Changes, map[roster.Kind]roster.Tally{
		roster.Student: {Removed: 1}, roster.Membership: {Removed: 3}, roster.Placement: {Removed: 1}, roster.Guardian: {Removed: 1},
	})
}

func TestNobodyIsRemovedByADoubtfulExportWithoutConfirmation(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	whole, users := dump(t, g), maple["users.csv"]
	smaller := testgate.Files{"users.csv": without("users.csv", "007", "008", "009", "010", "dad")}
	for name, export := range map[string]testgate.Files{
		"empty": {"users.csv": ""}, "a header": {"users.csv": strings.SplitAfter(users, "\n")[0]},
		"cut off": {"users.csv": strings.Split(users, "Cole")[0]}, "much smaller": smaller,
	} {
		report := try(t, g, export)
		must.Equal(t, name+" is held", report.Held, true)
		must.Say(t, &report.Errors[len(report.Errors)-1], "users.csv", "confirm")
		must.Equal(t, "the roster after "+name, dump(t, g), whole)
	}
	g.TryImport("west/maple", smaller.Zip(t), imports.Options{Confirmed: true})
	must.Equal(t, "people", ids(t, g, roster.People...), "head nguyen")
}

func TestADelta(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	delta := testgate.Files{
		"users.csv":       "sourcedId,status,role,orgSourcedIds,givenName,familyName\n009,tobedeleted,,,,\n007,active,student,oak,Zoë,Miller\n010,active,aide,oak,Di,Cole\n",
		"enrollments.csv": "sourcedId,status,classSourcedId,userSourcedId,role\ne4,tobedeleted,,,\ne7,active,9z,008,student\n",
	}
	must.Equal(t, "imported", g.Import(delta).Imported, 5)
	must.Equal(t, "left", []string{ids(t, g, roster.Student), ids(t, g, roster.Staff), ids(t, g, roster.Membership)}, []string{"007 008", "010 head", "e1 e2 e3 e7"})
	must.Equal(t, "links that the row no longer declares", len(dump(t, g, roster.Guardian)), 0)
	must.Equal(t, "repeat", g.Import(delta).Counts, roster.Counts{Unchanged: 5})
}

func TestVersion12HasRolesInAFileOfTheirOwn(t *testing.T) {
	g := testgate.Start(t)
	g.Import(testgate.Files{
		"orgs.csv": maple["orgs.csv"], "users.csv": "sourcedId,givenName,familyName\nhead,Hal,Ortiz\n007,Zoë,Müller\n",
		"roles.csv": "sourcedId,userSourcedId,roleType,role,orgSourcedId,endDate\nr1,head,secondary,parent,oak,\nr2,head,primary,principal,elm,2090-01-01\nr3,007,primary,student,elm,\n",
	})
	g.Import(testgate.Files{"users.csv": "sourcedId,status,givenName,familyName\n007,active,Zoë,Miller\n"})
	token := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person("head", "Principal")).AccessToken
	g.Bearing(token, "GET /api/rest/v1/students").Has(`"lastSurname":"Miller"`)
}

func TestAnImporterWritesOnlyWithinTheirOrganization(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	before := dump(t, g)
	report := g.TryImport("west/harbor", testgate.Files{
		"orgs.csv":    "sourcedId,name,type,parentSourcedId\nstate,Mine now,state,\nelm,Mine now,school,harbor\nash,Ash,school,maple\n",
		"classes.csv": "sourcedId,title,schoolSourcedId\n3a,Mine now,harbor\nnew,New,elm\n",
		"users.csv":   "sourcedId,status,role,orgSourcedIds,givenName,familyName\n007,active,student,harbor,Mine,Now\nspy,active,administrator,maple,A,Spy\n008,tobedeleted,,,,\n",
	}.Zip(t), imports.Options{})
	must.Equal(t, "counts", report.Counts, roster.Counts{Skipped: 1, Failed: 7})

	t.Log("nor can they link to another's pupil, or purge another's roster")
	report = g.TryImport("west/harbor", edFi(`<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>007</StudentUniqueStateId></StudentReference>
		<SchoolReference><StateOrganizationId>harbor</StateOrganizationId></SchoolReference></StudentSchoolAssociation>`, "@purge").Zip(t), imports.Options{})
	must.Say(t, &report.Errors[0], "student that belongs to another organization")
	must.Equal(t, "the roster", dump(t, g), before)
}

func TestSomeoneWhoHasLeftMovesWithoutTheirOldTies(t *testing.T) {
	g := testgate.Start(t)
	g.Import(testgate.Files{
		"users.csv": "sourcedId,givenName,familyName,agentSourcedIds\n5,Old,Pupil,dad\ndad,Her,Father,\n",
		"roles.csv": "sourcedId,userSourcedId,role,orgSourcedId,endDate\nr1,5,student,maple,2001-01-01\nr2,dad,parent,maple,\n",
	})
	report := g.TryImport("west/harbor", testgate.Files{"users.csv": "sourcedId,role,orgSourcedIds,givenName,familyName\n5,student,harbor,New,Pupil\n"}.Zip(t), imports.Options{})
	must.Equal(t, "outcome", []int{report.Imported, len(dump(t, g, roster.Guardian))}, []int{1, 0})
}

func TestTheTreeFollowsTheExportButKeepsAdministratorsNames(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	g.Apply(`tenants: [{id: west, organizations: [{id: elm, name: Our Elm}]}]`)
	g.Import(maple.With("orgs.csv", strings.Replace(maple["orgs.csv"], "Oak School", "Oak Academy", 1)))
	tree, err := g.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	must.Equal(t, "schools", dialect.Map(tree.Children("maple"), func(id string) string { o, _ := tree.Get(id); return o.Name }), []string{"Oak Academy", "Our Elm"})
}

// school returns a full export with n pupils, each in a class and with a parent.
func school(id string, n int) testgate.Files {
	users, classes, enrollments := "sourcedId,role,orgSourcedIds,givenName,familyName,agentSourcedIds\n", "sourcedId,title,schoolSourcedId\n", "sourcedId,classSourcedId,userSourcedId,role\n"
	for i := range n {
		users += fmt.Sprintf("%[1]s%[2]d,student,%[1]s,A,B,p%[1]s%[2]d\np%[1]s%[2]d,parent,%[1]s,C,D,%[1]s%[2]d\n", id, i)
		classes += fmt.Sprintf("00%[1]s%[2]d,Class,%[1]s\n", id, i)
		enrollments += fmt.Sprintf("e%[1]s%[2]d,00%[1]s%[2]d,%[1]s%[2]d,student\n", id, i)
	}
	return testgate.Files{"users.csv": users, "classes.csv": classes, "enrollments.csv": enrollments}
}

func TestLossesThatHideAreHeldToo(t *testing.T) {
	g := testgate.Start(t)
	good := school("maple", 30)
	g.Import(good)
	g.TryImport("west/harbor", school("harbor", 2).Zip(t), imports.Options{})
	whole := dump(t, g)
	edit := func(file string, pairs ...string) testgate.Files {
		return good.With(file, strings.NewReplacer(pairs...).Replace(good[file]))
	}
	for want, export := range map[string]testgate.Files{
		"60 of 60":            {"users.csv": edit("users.csv", "\nmaple", "\nx", "pmaple", "px", "D,maple", "D,x")["users.csv"]},
		`30 of 30 in "maple"`: edit("classes.csv", "\n00", "\n"),
		"30 of 30 guardian":   edit("users.csv", "agentSourcedIds", "agents"),
		`4 of 4 in "harbor"`:  good.With("users.csv", good["users.csv"]+"new,student,harbor,A,B,\n"),
	} {
		for range 2 {
			report := g.TryImport("west", export.Zip(t), imports.Options{})
			must.Equal(t, want+" in "+report.Text(), strings.Contains(report.Text(), "would remove "+want), true)
			must.Equal(t, "the roster after "+want, dump(t, g), whole)
		}
	}
	t.Log("a parent whom the child's row drops loses the link, though their own row had it too")
	g.Import(testgate.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName\nmaple0,active,student,maple,A,B\n"})
	must.Equal(t, "guardians", len(dump(t, g, roster.Guardian)), 29+2)
}

func TestMembersFollowTheirClass(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	g.Import(testgate.Files{"classes.csv": "sourcedId,status,title,schoolSourcedId\n3a,active,Maths 3A,oak\n"})
	atElm := slices.DeleteFunc(dump(t, g, roster.Membership, roster.Group), func(e roster.Entry) bool { return e.Organization != "elm" })
	must.Equal(t, "at Elm", dialect.Map(atElm, func(e roster.Entry) string { return e.SourceID }), []string{"e5"})
}

func TestARoleThatHasEndedGivesNothing(t *testing.T) {
	g := testgate.Start(t)
	g.Import(testgate.Files{
		"users.csv": "sourcedId,givenName,familyName,orgSourcedIds\nhead,Hal,Ortiz,maple\n007,Zoë,Müller,maple\n",
		"roles.csv": "sourcedId,userSourcedId,roleType,role,orgSourcedId,endDate\nr1,head,primary,principal,maple,2020-01-01\nr2,head,,teacher,maple,\nr3,007,,student,maple,\n",
	})
	token := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person("head", "Teacher")).AccessToken
	must.Equal(t, "students", g.Bearing(token, "GET /api/rest/v1/students").OK().Body, "[]")
	g.Bearing(token, "GET /api/rest/v1/students?sex=Female").Has(`cannot be filtered by \"sex\"`)
}
