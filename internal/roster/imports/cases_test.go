package imports_test

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

// exportCase is a folder of small exports that are easy to misread, with a tenant to import them into.
type exportCase struct {
	tenant
	dir string
}

// cases holds the checks for each folder, by the name of the variant. Each starts with an empty roster.
var cases = map[string]map[string]func(exportCase){
	"same-ids": {
		"by each district":                  func(c exportCase) { c.loadBoth("west/maple", "west/oak"); c.eachSeesOwn("1", "1") },
		"with no organization":              func(c exportCase) { c.loadBoth("west", "west"); c.eachSeesOwn("1", "1") },
		"schools too":                       func(c exportCase) { c.schoolsShareID("west/maple", "west/oak") },
		"schools too, with no organization": func(c exportCase) { c.schoolsShareID("west", "west") },
	},
	"same-pupil-ids": {
		"by each district":     func(c exportCase) { c.loadBoth("west/maple", "west/oak"); c.eachSeesOwn("m-t1", "o-t1") },
		"with no organization": func(c exportCase) { c.loadBoth("west", "west"); c.eachSeesOwn("m-t1", "o-t1") },
	},
	"teacher-is-parent": {"sees by role": func(c exportCase) {
		c.load()
		c.employeeSees("t1", "Ada", "Ben")
		c.sees(c.parent("maple", "t1"), "Cy")
	}},
	"teacher-and-pupil-share-id": {"two people": func(c exportCase) {
		c.load()
		c.employeeSees("7", "Ada", "Ben")
		must.Equal(c.t, "teacher", c.only(roster.Teacher).Given, "Tess")
	}},
	"oneroster-1.0-columns": {"old names": func(c exportCase) {
		c.load()
		c.sees(c.parent("maple", "p1"), "Ada")
		must.Equal(c.t, "terms", c.only(roster.Class).Terms, []roster.ID{c.only(roster.Term).ID})
		must.Equal(c.t, "grades", c.only(roster.Class).Grades, []roster.Grade{"04"})
	}},
	"other-district-id": {
		"by the district": func(c exportCase) {
			testroster.Says(c.t, c.load(), `"4810" was taken to be "maple"`)
			c.employeeSees("t1", "Ada", "Ben")
		},
		"with no organization": func(c exportCase) {
			testroster.Says(c.t, c.send("west", c.files(""), imports.Options{}), `"4810"`, "no realm reaches", "--district")
		},
		"with the district named": func(c exportCase) {
			c.send("west/state", c.files("").With("courses.csv", "sourcedId,title\nk1,Maths\n"), imports.Options{District: "maple"})
			must.Equal(c.t, "owner of a course that names none", c.only(roster.Course).Organization, "maple")
			c.employeeSees("t1", "Ada", "Ben")
			c.send("west", c.files(""), imports.Options{})
			must.Equal(c.t, "students after a repeat", c.IDs(roster.Student), "s1 s2")
		},
	},
	"encoding-mac-roman":    encodingCase("macintosh", "Zoë Muñoz"),
	"encoding-windows-1250": encodingCase("windows-1250", "Łucja Dvořák"),
	"encoding-windows-1251": encodingCase("windows-1251", "Анна Иванова"),
	"encoding-gbk":          encodingCase("gbk", "娜 李"),
	"encoding-windows-932":  encodingCase("shift_jis", "一郎 鈴木"),
	"grades": {"kept or named": func(c exportCase) {
		testroster.Says(c.t, c.load(), `"P1"`)
		var grades [][]roster.Grade
		for _, student := range c.Entries(roster.Student) {
			grades = append(grades, student.Grades)
		}
		must.Equal(c.t, "grades", grades, [][]roster.Grade{{"TK"}, {"13"}, {"PS"}, {"UG"}, nil, {"KG"}})
	}},
	"contact-restrictions": {"bar one link": func(c exportCase) {
		c.load()
		c.sees(c.parent("maple", "p1"), "Ada")
		c.sees(c.parent("maple", "p2"))
		c.Import(testroster.EdFi(`
			<Student><StudentUniqueStateId>s2</StudentUniqueStateId><Name><FirstName>Ben</FirstName><LastSurname>Abbot</LastSurname></Name></Student>
			<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>s2</StudentUniqueStateId></StudentReference>
				<SchoolReference><StateOrganizationId>elm</StateOrganizationId></SchoolReference><EntryDate>2026-08-15</EntryDate></StudentSchoolAssociation>
			<StudentParentAssociation><StudentReference><StudentUniqueStateId>s2</StudentUniqueStateId></StudentReference>
				<ParentReference><ParentUniqueStateId>p2</ParentUniqueStateId></ParentReference><Relation>Father</Relation></StudentParentAssociation>`))
		c.sees(c.parent("maple", "p2"), "Ben")
	}},
	"staff-classification": {"only the principal": func(c exportCase) {
		c.load()
		c.employeeSees("h1", "Ada")
		for _, id := range []string{"t1", "a1", "b1"} {
			c.employeeSees(id)
		}
	}},
	"ended-term": {"ends its enrollments": func(c exportCase) {
		c.load()
		c.employeeSees("t1", "Ada")
		c.setDay("2020-06-30")
		c.employeeSees("t1", "Ben")
	}},
	"future-enrollment": {
		"a pupil's": func(c exportCase) {
			c.load()
			c.employeeSees("t1", "Ada")
			c.setDay("2098-08-15")
			c.employeeSees("t1", "Ada", "Ben")
		},
		"a teacher's": func(c exportCase) {
			c.Import(replaced(c.files(""), "teacher,2020", "teacher,2098"))
			c.employeeSees("t1")
		},
	},
	"ended-role": {"ends sight": func(c exportCase) {
		c.load()
		c.employeeSees("t1")
		c.employeeSees("t2", "Ada")
	}},
	"active-without-manifest": {
		"guessed": func(c exportCase) {
			c.Import(c.files("1"))
			testroster.Says(c.t, c.Import(c.files("2")), "read as a delta", "--mode full")
			c.employeeSees("t1", "Ada", "Ben")
		},
		"sent as full": func(c exportCase) {
			c.Import(c.files("1"))
			c.send("west/maple", c.files("2"), imports.Options{Mode: imports.Full})
			must.Equal(c.t, "students", c.IDs(roster.Student), "s1")
		},
	},
	"blank-manifest-value": {"loads": func(c exportCase) {
		c.load()
		c.employeeSees("t1", "Ada", "Ben")
	}},
	"parent-not-sent": {"goes below the importer's": func(c exportCase) {
		testroster.Says(c.t, c.load(), `"4810"`, "was not sent")
		school, _ := c.tree().Get("elm")
		must.Equal(c.t, "parent", school.Parent, "maple")
		c.employeeSees("t1", "Ada", "Ben")
	}},
	"two-digit-years": {"are in this century": func(c exportCase) {
		c.load()
		var ends []roster.Date
		for _, link := range c.Entries(roster.Membership) {
			ends = append(ends, link.Ends)
		}
		must.Equal(c.t, "ends", ends, []roster.Date{20450630, 20450630, 20210630})
		c.employeeSees("t1", "Ada")
	}},
	"empty-file": {
		"no bytes": func(c exportCase) { c.notesFile(c.load(), "enrollments.csv") },
		"a header alone": func(c exportCase) {
			c.notesFile(c.Import(c.files("").With("enrollments.csv", "sourcedId,classSourcedId,userSourcedId,role\n")), "enrollments.csv")
		},
	},
	"apple": {
		"loads": func(c exportCase) {
			c.load()
			c.employeeSees("t1", "Ada", `Ben "Benny"`)
			c.employeeSees("t2", "Ada", `Ben "Benny"`, "Cy")
		},
		"with no organization": func(c exportCase) {
			report := c.TryImport("west", c.files("").Zip(c.t), imports.Options{})
			must.Equal(c.t, "refused", report.Refused, true)
			testroster.Says(c.t, report, "names no district", "--district")
		},
	},
	"edfi-5": {"loads": func(c exportCase) {
		c.SaveOrganization("4810", "Maple", orgs.District, "state")
		c.send("west/4810", c.files(""), imports.Options{})
		must.Equal(c.t, "classes", c.Count(roster.Class), []int{2})
		c.sees(c.employee("4810", "t1"), "Ada", "Ben")
		c.sees(c.parent("4810", "p1"), "Ada")
	}},
}

func TestExportsThatAreEasyToMisread(t *testing.T) {
	t.Parallel()
	dir := testenv.Data(t, "rosters/cases")
	folders, err := fs.Glob(os.DirFS(dir), "*")
	must.OK(t, err)
	must.Equal(t, "folders with checks", slices.Sorted(maps.Keys(cases)), folders)
	for folder, variants := range cases {
		for name, check := range variants {
			t.Run(folder+"/"+name, func(t *testing.T) {
				t.Parallel()
				check(exportCase{newTenant(t), filepath.Join(dir, folder)})
			})
		}
	}
}

func encodingCase(encoding, name string) map[string]func(exportCase) {
	return map[string]func(exportCase){
		"guessed": func(c exportCase) {
			testroster.Says(c.t, c.load(), "--encoding")
			must.Equal(c.t, "name", c.Entries(roster.Student)[0].Title(), name)
		},
		"named": func(c exportCase) {
			report := c.send("west/maple", c.files(""), imports.Options{Encoding: encoding})
			must.Equal(c.t, "a guess is reported", strings.Contains(report.Text(), "--encoding"), false)
			must.Equal(c.t, "name", c.Entries(roster.Student)[0].Title(), name)
		},
	}
}

func (c exportCase) files(subfolder string) testroster.Files {
	c.t.Helper()
	dir := filepath.Join(c.dir, subfolder)
	found, err := os.ReadDir(dir)
	must.OK(c.t, err)
	files := testroster.Files{}
	for _, f := range found {
		content, err := os.ReadFile(filepath.Join(dir, f.Name()))
		must.OK(c.t, err)
		files[f.Name()] = string(content)
	}
	return files
}

func replaced(files testroster.Files, old, with string) testroster.Files {
	for name, content := range files {
		files[name] = strings.ReplaceAll(content, old, with)
	}
	return files
}

// send imports an export that must be right.
func (c exportCase) send(into string, files testroster.Files, o imports.Options) roster.Report {
	c.t.Helper()
	report := c.TryImport(into, files.Zip(c.t), o)
	must.Equal(c.t, "errors", testroster.Errors(report), nil)
	return report
}

func (c exportCase) load() roster.Report {
	c.t.Helper()
	return c.Import(c.files(""))
}

func (c exportCase) loadBoth(mapleInto, oakInto string) {
	c.t.Helper()
	c.sendBoth(mapleInto, oakInto, c.files("maple"), c.files("oak"))
}

// sendBoth also wants a repeat of each export to change nothing.
func (c exportCase) sendBoth(mapleInto, oakInto string, maple, oak testroster.Files) {
	c.t.Helper()
	c.send(mapleInto, maple, imports.Options{})
	c.send(oakInto, oak, imports.Options{})
	must.Equal(c.t, "changes by Maple's repeat", c.send(mapleInto, maple, imports.Options{}).Changes, nil)
	must.Equal(c.t, "changes by Oak's repeat", c.send(oakInto, oak, imports.Options{}).Changes, nil)
}

func (c exportCase) schoolsShareID(mapleInto, oakInto string) {
	c.t.Helper()
	c.sendBoth(mapleInto, oakInto, replaced(c.files("maple"), "maple-school", "100"), replaced(c.files("oak"), "oak-school", "100"))
	c.eachSeesOwn("1", "1")
}

func (c exportCase) eachSeesOwn(mapleTeacher, oakTeacher string) {
	c.t.Helper()
	c.sees(c.employee("maple", mapleTeacher), "Ada", "Ben")
	c.sees(c.employee("oak", oakTeacher), "Yara", "Zed")
}

func (c exportCase) employeeSees(id string, pupils ...string) {
	c.t.Helper()
	c.sees(c.employee("maple", id), pupils...)
}

func (c exportCase) sees(viewer roster.Viewer, pupils ...string) {
	c.t.Helper()
	var names []string
	for _, student := range c.List(viewer, roster.Student) {
		names = append(names, student.Given)
	}
	slices.Sort(names)
	must.Equal(c.t, "pupils whom "+viewer.Person.SourceID+" sees", names, pupils)
}

func (c exportCase) only(kind roster.Kind) roster.Entry {
	c.t.Helper()
	found := c.Entries(kind)
	if len(found) != 1 {
		c.t.Fatalf("there are %d entries of the kind %s, and not one", len(found), kind)
	}
	return found[0]
}

// notesFile wants a note of the file's own: the one on full and delta lists every file.
func (c exportCase) notesFile(report roster.Report, file string) {
	c.t.Helper()
	if !slices.ContainsFunc(report.Notes, func(note roster.Fault) bool { return note.File == file }) {
		c.t.Errorf("no note is about %s in:\n%s", file, report.Text())
	}
}
