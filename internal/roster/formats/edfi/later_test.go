package edfi_test

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

func tag(name string, content ...string) string {
	return "<" + name + ">" + strings.Join(content, "") + "</" + name + ">"
}

func descriptor(name, code string) string {
	return tag(name, "uri://ed-fi.org/"+name+"Descriptor#"+code)
}

func reference(to string, keys ...string) string {
	return tag(to+"Reference", tag(to+"Identity", keys...))
}

func who(kind, id string) string { return reference(kind, tag(kind+"UniqueId", id)) }

func someone(kind, id string, more ...string) string {
	return tag(kind, tag(kind+"UniqueId", id), tag("Name", tag("FirstName", "A"), tag("LastSurname", "B")), strings.Join(more, ""))
}

func interchange(version string, records ...string) string {
	return `<InterchangeAny xmlns="http://ed-fi.org/` + version + "\">\n" + strings.Join(records, "\n") + "\n</InterchangeAny>"
}

func five(records ...string) testroster.Files {
	return testroster.Files{"more.xml": interchange("5.2.0", records...)}
}

var (
	atElm   = reference("School", tag("SchoolId", "elm"))
	ownerIs = func(id string) string { return reference("EducationOrganization", tag("EducationOrganizationId", id)) }
	begins  = tag("BeginDate", "2026-08-15")
	year    = tag("SessionName", "Year") + tag("SchoolYear", "2026-2027") + atElm
)

func offering(code string) string {
	return tag("LocalCourseCode", code) + atElm + reference("Session", year)
}

func section(code string) string {
	return tag("SectionIdentifier", "1") + reference("CourseOffering", offering(code))
}

func teaches(staff, code string) string {
	return tag("StaffSectionAssociation", who("Staff", staff), reference("Section", section(code)), begins)
}

func detailsOf(student string, fields ...string) string {
	return tag("StudentEducationOrganizationAssociation", who("Student", student), ownerIs("maple"), strings.Join(fields, ""))
}

// elm is a school with two sections that share an identifier. Pupil s1 is in MATH, which t1 teaches, and s2 in ART.
func elm() []string {
	records := []string{
		`<School><SchoolId>elm</SchoolId><NameOfInstitution>Elm</NameOfInstitution><LocalEducationAgencyReference ref="L"/></School>`,
		`<LocalEducationAgency id="L"><LocalEducationAgencyId>maple</LocalEducationAgencyId><NameOfInstitution>Maple Falls</NameOfInstitution></LocalEducationAgency>`,
		tag("Session", year, begins, tag("EndDate", "2027-06-30")),
		teaches("t1", "MATH"), someone("Staff", "t1"), someone("Staff", "h1"),
	}
	for i, code := range []string{"MATH", "ART"} {
		course, student := tag("CourseCode", code)+ownerIs("elm"), fmt.Sprint("s", i+1)
		records = append(records,
			tag("StudentSectionAssociation", who("Student", student), reference("Section", section(code)), begins),
			tag("StudentSchoolAssociation", who("Student", student), atElm, tag("EntryDate", "2026-08-15"), descriptor("EntryGradeLevel", "Fourth grade")),
			tag("Section", section(code), tag("SectionName", code)), tag("CourseOffering", offering(code), reference("Course", course)),
			tag("Course", course, tag("CourseTitle", code)), someone("Student", student))
	}
	return records
}

func withElm(t *testing.T, more ...string) (*testroster.Roster, roster.Report) {
	t.Helper()
	r := testroster.New(t, edfi.Format())
	return r, r.Import(five(append(elm(), more...)...))
}

func find(t *testing.T, r *testroster.Roster, id string) roster.Entry {
	t.Helper()
	people := r.Entries(roster.People...)
	i := slices.IndexFunc(people, func(e roster.Entry) bool { return e.SourceID == id })
	if i < 0 {
		t.Fatalf("there is no person %q", id)
	}
	return people[i]
}

func seenBy(t *testing.T, r *testroster.Roster, id string, kind roster.Kind) []roster.Entry {
	t.Helper()
	tree, err := r.Orgs.Tree(t.Context(), "west")
	must.OK(t, err)
	everything := roster.Viewer{Tenant: "west", Organizations: tree.Below(""), Trusted: true, Past: true, Rights: roles.DataRights()}
	people := r.List(everything, roster.People...)
	person := people[slices.IndexFunc(people, func(e roster.Entry) bool { return e.SourceID == id })]
	return r.List(roster.Viewer{Tenant: "west", Organizations: tree.Below(""), Person: &person, Rights: roles.DataRights()}, kind)
}

func pupilsOf(t *testing.T, r *testroster.Roster, id string) string {
	t.Helper()
	return testroster.SourceIDs(seenBy(t, r, id, roster.Student))
}

func wantText(t *testing.T, report roster.Report, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(report.Text(), part) {
			t.Errorf("the report lacks %q:\n%s", part, report.Text())
		}
	}
}

func TestVersions3To5NeedNoControlFile(t *testing.T) {
	t.Parallel()
	for _, version := range []string{"0310", "3.3.1-b", "4.0.0", "5.2.0"} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			r, export := testroster.New(t, edfi.Format()), testroster.Files{"a.xml": interchange(version, elm()...), "page.xml": "<html/>", "readme.txt": "Hello"}
			wantText(t, r.Import(export), "read as a delta", "--mode full", "page.xml: it is a <html> document", "readme.txt: its name")
			must.Equal(t, "classes, teachers, staff and t1's pupils",
				[]string{r.IDs(roster.Class), r.IDs(roster.Teacher), r.IDs(roster.Staff), pupilsOf(t, r, "t1")}, []string{"1 1", "t1", "h1", "s1"})
			must.Equal(t, "grades", r.Entries(roster.Placement)[0].Grades, []roster.Grade{"04"})
			must.Equal(t, "a repeat with a control file", r.Import(export.With("job.ctl", "edfi-xml,Any,a.xml")).Counts, roster.Counts{Unchanged: len(elm())})
		})
	}
}

func TestUnknownAndMixedVersionsAreRefused(t *testing.T) {
	t.Parallel()
	r, good := testroster.New(t, edfi.Format()), five(elm()...)
	for says, export := range map[string]testroster.Files{
		`a.xml: its namespace "http://ed-fi.org/6.0.0"`: {"a.xml": interchange("6.0.0")},
		`a.xml: its namespace "http://ed-fi.org/0220"`:  {"a.xml": interchange("0220"), "job.ctl": "edfi-xml,Any,a.xml"},
		`z.xml: its namespace ""`:                       good.With("z.xml", "<InterchangeStudent/>"),
		"z.xml: it is in Ed-Fi 4, but more.xml":         good.With("z.xml", interchange("4.0.0")),
		"z.xml, line 1: it is empty":                    good.With("z.xml", ""),
		"a.xml, line 1: it is empty":                    {"a.xml": ""},
		"a second interchange":                          good.With("z.xml", interchange("5.2.0")+interchange("5.2.0", someone("Student", "lost"))),
	} {
		report := r.Try(export)
		must.Equal(t, says+" is refused", report.Refused, true)
		must.Say(t, &report.Errors[0], says)
	}
}

func TestOnlyKnownClassificationsAndRelationsGiveSight(t *testing.T) {
	t.Parallel()
	var records []string
	for id, classification := range map[string]string{"head": "Principal", "aide": "Instructional Aide", "clerk": "Principal"} {
		place := map[bool]string{true: "office", false: "elm"}[id == "clerk"]
		records = append(records, someone("Staff", id),
			tag("StaffEducationOrganizationAssignmentAssociation", who("Staff", id), ownerIs(place), descriptor("StaffClassification", classification), begins))
	}
	records = append(records, tag("OrganizationDepartment", tag("OrganizationDepartmentId", "office")))
	for id, says := range map[string]string{
		"mother": descriptor("Relation", "Mother"), "doctor": descriptor("Relation", "Doctor"), "unknown": "",
		"barred": descriptor("Relation", "Father") + tag("ContactRestrictions", "By court order"),
	} {
		records = append(records, someone("Contact", id), tag("StudentContactAssociation", who("Student", "s1"), who("Contact", id), says))
	}
	records = append(records, someone("Parent", "parent"), tag("StudentParentAssociation", who("Student", "s2"), who("Parent", "parent")))
	r, report := withElm(t, records...)
	for id, want := range map[string]string{"head": "s1 s2", "aide": "", "clerk": "", "mother": "s1", "doctor": "", "unknown": "", "barred": "", "parent": "s2"} {
		must.Equal(t, id+"'s pupils", slices.Sorted(slices.Values(strings.Fields(pupilsOf(t, r, id)))), slices.Sorted(slices.Values(strings.Fields(want))))
	}
	wantText(t, report, `classification "Instructional Aide" gives no sight`, `relation "Doctor" gives no sight`, `relation "" gives`,
		"ContactRestrictions has no sight of the student (rows: 1)", "of an organization that is no school or agency: 1")
}

func TestRefsLeadToRecordsOfTheSameFile(t *testing.T) {
	t.Parallel()
	withID := func(record, id string) string { return strings.Replace(record, ">", ` id="`+id+`">`, 1) }
	joins := func(student, section string) string {
		return tag("StudentSectionAssociation", `<StudentReference ref="`+student+`"/><SectionReference ref="`+section+`"/>`, begins)
	}
	r, _ := withElm(t)
	report := r.Try(five(
		joins("S3", "X"), joins("elsewhere", "X"), joins("twice", "X"), joins("S3", "loop"), joins("X", "X"),
		withID(someone("Student", "s3"), "S3"), withID(someone("Student", "s4"), "twice"), withID(someone("Student", "s5"), "twice"),
		withID(tag("Section", tag("SectionIdentifier", "1"), `<CourseOfferingReference ref="O"/>`), "X"),
		withID(tag("CourseOffering", offering("MATH"), reference("Course", tag("CourseCode", "MATH"), ownerIs("elm"))), "O"),
		withID(tag("Section", tag("SectionIdentifier", "2"), `<CourseOfferingReference ref="loop"/>`), "loop"),
	).With("other.xml", interchange("5.2.0", withID(someone("Student", "s6"), "elsewhere"))))
	must.Equal(t, "failed rows, and t1's pupils", []any{report.Failed, pupilsOf(t, r, "t1")}, []any{5, "s1 s3"})
	wantText(t, report, `line 3: StudentSectionAssociation: no record in this file has the id "elsewhere"`, `two records in this file have the id "twice"`,
		`"loop" leads in a circle`, "line 6: StudentSectionAssociation: StudentReference is missing")
}

func TestLaterFieldsHaveVersion1sNames(t *testing.T) {
	t.Parallel()
	mail := func(address, kind string) string {
		return tag("ElectronicMail", tag("ElectronicMailAddress", address), descriptor("ElectronicMailType", kind))
	}
	r, _ := withElm(t,
		tag("Student", tag("StudentUniqueId", "s3"), tag("Name", tag("FirstName", "A"), tag("LastSurname", "B"), tag("PersonalIdentificationDocument", tag("DocumentTitle", "Passport"))),
			tag("BirthData", tag("BirthDate", "2017-01-02"), descriptor("BirthSex", "Male"))),
		detailsOf("s3", descriptor("Sex", "Female"), mail("home@x.example", "Home/Personal"), mail("s3@elm.example", "Organization"), tag("HispanicLatinoEthnicity", "0"),
			descriptor("Race", "Asian"), tag("Language", descriptor("Language", "Korean"), descriptor("LanguageUse", "Home language")),
			tag("Telephone", tag("TelephoneNumber", "555"), tag("DoNotPublishIndicator", "1")), tag("Disability", descriptor("Disability", "Autism"))),
		detailsOf("s3", tag("LoginId", "ab")))
	e := find(t, r, "s3")
	got := map[string]string{}
	for name, value := range e.General {
		got[name] = string(value)
	}
	must.Equal(t, "general", got, map[string]string{
		"studentUniqueStateId": `"s3"`, "name": `{"firstName":"A","lastSurname":"B"}`, "birthData": `{"birthDate":"2017-01-02"}`, "sex": `"Female"`,
		"electronicMail":          `[{"emailAddress":"home@x.example","emailAddressType":"Home/Personal"},{"emailAddress":"s3@elm.example","emailAddressType":"Organization"}]`,
		"hispanicLatinoEthnicity": "false", "race": `["Asian"]`, "languages": `["Korean"]`, "homeLanguages": `["Korean"]`, "loginId": `"ab"`,
	})
	must.Equal(t, "restricted", slices.Sorted(maps.Keys(e.Restricted)), []string{"birthDetails", "disabilities", "nameDetails", "unpublishedTelephone"})
	must.Equal(t, "login, e-mail and phone", []string{e.Username, e.Email, e.Phone}, []string{"ab", "s3@elm.example", ""})
}

func TestADeltaKeepsWhatOtherRecordsSaidOfAPerson(t *testing.T) {
	t.Parallel()
	r, _ := withElm(t, detailsOf("s1", tag("LoginId", "old"), descriptor("Sex", "Female")))
	must.Equal(t, "people alone", r.Import(five(someone("Student", "s1"), someone("Staff", "t1"))).Counts, roster.Counts{Unchanged: 2})

	report := r.Try(five(detailsOf("s1", tag("LoginId", "new")), teaches("h1", "ART"), detailsOf("nobody")))
	must.Equal(t, "errors", report.Errors, []roster.Fault{{File: "more.xml", Line: 4, Message: `there is no student "nobody"`}})
	s1 := find(t, r, "s1")
	must.Equal(t, "associations alone", []any{s1.Username, s1.Given, slices.Sorted(maps.Keys(s1.General)), r.IDs(roster.Teacher)},
		[]any{"new", "A", []string{"loginId", "name", "studentUniqueStateId"}, "h1 t1"})
}

func TestCohortsAndProgramsOfLaterVersions(t *testing.T) {
	t.Parallel()
	program := func(kind string) string {
		return ownerIs("maple") + tag("ProgramName", "Support") + descriptor("ProgramType", kind)
	}
	cohort := tag("CohortIdentifier", "readers") + ownerIs("elm")
	r, _ := withElm(t, someone("Staff", "c1"),
		tag("Program", program("Special Education")), tag("Program", program("Bilingual")), tag("Cohort", cohort, reference("Program", program("Bilingual"))),
		tag("StudentSpecialEducationProgramAssociation", who("Student", "s1"), reference("Program", program("Special Education")), begins, ownerIs("maple")),
		tag("StudentProgramAssociation", who("Student", "s2"), reference("Program", program("Bilingual")), begins, ownerIs("maple")),
		tag("StaffProgramAssociation", who("Staff", "h1"), reference("Program", program("Special Education")), begins, tag("StudentRecordAccess", "1")),
		tag("StudentCohortAssociation", who("Student", "s2"), reference("Cohort", cohort), begins),
		tag("StaffCohortAssociation", who("Staff", "c1"), reference("Cohort", cohort), begins, tag("StudentRecordAccess", "true")))
	must.Equal(t, "pupils", []string{pupilsOf(t, r, "h1"), pupilsOf(t, r, "c1")}, []string{"s1", "s2"})
	programs := r.Entries(roster.Program)
	bilingual := programs[slices.IndexFunc(programs, func(e roster.Entry) bool { return e.Type == "Bilingual" })]
	must.Equal(t, "the cohort's program", string(r.Entries(roster.Cohort)[0].General["programId"]), `["`+string(bilingual.ID)+`"]`)
}

func TestAFullExportRemovesOnlyKindsThatItHas(t *testing.T) {
	t.Parallel()
	r, _ := withElm(t, someone("Student", "s3"))
	full := func(records ...string) roster.Report {
		return r.TryImport("west/maple", five(records...).Zip(t), imports.Options{Mode: imports.Full})
	}
	s1, s2 := someone("Student", "s1"), someone("Student", "s2")
	must.Equal(t, "with most students gone, held", full(s1).Held, true)
	must.Equal(t, "with an unreadable student, held", full(s1, s2, tag("Student")).Held, true)
	must.Equal(t, "until then", r.IDs(roster.People...), "h1 s1 s2 s3 t1")
	must.Equal(t, "removed", full(s1, s2).Removed, 1)
	must.Equal(t, "left", r.IDs(roster.People...), "h1 s1 s2 t1")
}

func TestALongListFailsItsRow(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, edfi.Format())
	report := r.Try(five(
		someone("Student", "long", strings.Repeat("<OtherName/>", 50_000)),
		someone("Student", "wide", strings.Repeat(tag("a", strings.Repeat("<b/>", 500)), 21)),
		detailsOf("fine", tag("ProfileThumbnail", strings.Repeat("x", 40_000))),
		someone("Student", "fine")))
	must.Equal(t, "failed, and students", []any{report.Failed, r.IDs(roster.Student)}, []any{3, "fine"})
	wantText(t, report, "line 2: Student: <Student> is over the limit of 1000 items", "line 3: Student: it is over the limit of 10000 elements", "limit of 32 KiB")
}

func TestAnUnknownGradeIsReported(t *testing.T) {
	t.Parallel()
	_, report := withElm(t, tag("StudentSchoolAssociation", who("Student", "s1"), atElm, tag("EntryDate", "2026-08-16"), descriptor("EntryGradeLevel", "Owls")))
	wantText(t, report, `the grade "Owls"`)
}

func TestThePublicSampleOfVersion5(t *testing.T) {
	t.Parallel()
	packed, err := os.ReadFile(testenv.Data(t, "rosters/edfi-5.2.zip"))
	must.OK(t, err)
	r := testroster.New(t, edfi.Format())
	report := r.TryImport("west", packed, imports.Options{})
	must.Equal(t, "errors", report.Errors, []roster.Fault{})
	t.Log(report.Text())
	for kind, want := range map[roster.Kind]int{
		roster.Organization: 5, roster.Student: 960, roster.Teacher: 56, roster.Staff: 12, roster.Parent: 1873,
		roster.Class: 532, roster.Membership: 528, roster.Guardian: 1872,
	} {
		must.Equal(t, string(kind), report.Changes[kind].Added, want)
	}
	lineage, err := r.Orgs.Lineage(t.Context(), orgs.Ref{Tenant: "west", ID: "255901001"})
	must.OK(t, err)
	var levels []orgs.Type
	for _, o := range lineage {
		levels = append(levels, o.Type)
	}
	must.Equal(t, "levels", levels, []orgs.Type{orgs.School, orgs.District, orgs.State})
	must.Equal(t, "a repeat", r.TryImport("west", packed, imports.Options{}).Imported, 0)
}

func FuzzLaterEdFi(f *testing.F) {
	sample := interchange("5.2.0", append(elm(), detailsOf("s1", descriptor("Race", "Asian"), tag("LoginId", "a")))...)
	testroster.Fuzz(f, edfi.Format(), sample, func(t *testing.T, content string) []byte {
		t.Helper()
		return testroster.Files{"a.xml": content}.Zip(t)
	})
}
