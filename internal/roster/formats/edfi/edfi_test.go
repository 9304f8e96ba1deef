package edfi_test

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/edfi"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
	"github.com/hallpass-sso/hallpass/roles"
)

const pupil = `<Student><StudentUniqueStateId>01</StudentUniqueStateId><Name><FirstName>true</FirstName><LastSurname>Lê</LastSurname></Name></Student>`

func TestLaterEdFiInAnyOrder(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, edfi.Format(), oneroster.Format())
	organization := func(id, category, parent string) string {
		return `<EducationOrganization><StateOrganizationId>` + id + `</StateOrganizationId><NameOfInstitution>N</NameOfInstitution>
			<OrganizationCategories><OrganizationCategory>` + category + `</OrganizationCategory></OrganizationCategories><ParentEducationAgencyReference>
			<EducationalOrgIdentity><StateOrganizationId>` + parent + `</StateOrganizationId></EducationalOrgIdentity></ParentEducationAgencyReference></EducationOrganization>`
	}
	report := r.TryImport("west", testroster.EdFi(`<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>01</StudentUniqueStateId></StudentReference>
<SchoolReference><StateOrganizationId>ash</StateOrganizationId></SchoolReference></StudentSchoolAssociation>
<Student><Name/></Student><Grade/>`+pupil+organization("ash", "School", "new")+organization("new", "Local Education Agency", "state")).Zip(t), imports.Options{})
	must.Equal(t, "counts", report.Counts, roster.Counts{Imported: 4, Skipped: 1, Failed: 1})
	must.Say(t, &report.Errors[0], "data.xml, line 4", "StudentUniqueStateId is missing")
	lineage, err := r.Orgs.Lineage(t.Context(), orgs.Ref{Tenant: "west", ID: "ash"})
	must.OK(t, err)
	var levels []orgs.Type
	for _, o := range lineage {
		levels = append(levels, o.Type)
	}
	must.Equal(t, "levels", levels, []orgs.Type{orgs.School, orgs.District, orgs.State})
	must.Equal(t, "name", string(r.Entries(roster.Student)[0].General["name"]), `{"firstName":"true","lastSurname":"Lê"}`)
}

func TestTheControlFilesOptions(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, edfi.Format(), oneroster.Format())
	r.Import(testroster.Maple)
	must.Equal(t, "a dry run", r.Try(testroster.EdFi(pupil, "@dry-run", "@purge")).Imported, 1)
	must.Equal(t, "students", r.IDs(roster.Student), "007 008 009 010")
	r.TryImport("west/maple", testroster.EdFi(pupil, "@purge").Zip(t), imports.Options{Confirmed: true})
	must.Equal(t, "all that is left", r.IDs(), "01")
}

func TestAPurgeOfMuchIsHeld(t *testing.T) {
	t.Parallel()
	pupils := func(n int) (records string) {
		for i := range n {
			records += strings.Replace(pupil, "01", strconv.Itoa(i), 1)
		}
		return records
	}
	r := testroster.New(t, edfi.Format())
	r.Import(testroster.EdFi(pupils(100)))
	for says, export := range map[string]testroster.Files{
		"it has no rows, and its purge would remove 100": {"job.ctl": "@purge"},
		"its purge would remove 21 of 100":               testroster.EdFi(pupils(79), "@purge"),
	} {
		report := r.Try(export)
		must.Equal(t, "held, and students", []any{report.Held, len(r.Entries(roster.Student))}, []any{true, 100})
		must.Say(t, &report.Errors[0], says, "confirm")
	}
	must.Equal(t, "a small purge", r.Import(testroster.EdFi(pupils(80), "@purge")).Removed, 20)
}

func TestFieldsThatAreNotKnownToBeGeneralAreRestricted(t *testing.T) {
	t.Parallel()
	const student = `<StudentReference><StudentUniqueStateId>01</StudentUniqueStateId></StudentReference>`
	const district = `<EducationOrganizationReference><StateOrganizationId>maple</StateOrganizationId></EducationOrganizationReference>`
	r := testroster.New(t, edfi.Format())
	r.Import(testroster.EdFi(strings.Replace(pupil, "</Name>", "</Name><Sex>Female</Sex><EconomicDisadvantaged>true</EconomicDisadvantaged>", 1) + `
		<Parent><ParentUniqueStateId>p</ParentUniqueStateId><Name><FirstName>A</FirstName><LastSurname>B</LastSurname></Name></Parent>
		<Program><ProgramId>support</ProgramId></Program>
		<StudentSchoolAssociation>` + student + district + `<EntryDate>2026-08-15</EntryDate><ExitWithdrawType>Expelled</ExitWithdrawType></StudentSchoolAssociation>
		<StudentProgramAssociation>` + student + district + `<ProgramReference><ProgramId>support</ProgramId></ProgramReference>
			<BeginDate>2026-08-15</BeginDate><Services>Counseling</Services></StudentProgramAssociation>
		<StudentParentAssociation>` + student + `<ParentReference><ParentUniqueStateId>p</ParentUniqueStateId></ParentReference>
			<Relation>Father</Relation><ContactRestrictions>A court order</ContactRestrictions></StudentParentAssociation>`))

	app := roster.Viewer{Tenant: "west", Organizations: []string{"maple"}, Trusted: true, Rights: roles.DataRights()}
	must.Equal(t, "barred contacts that an app sees", len(r.List(app, roster.Guardian)), 0)

	fields := func(kind roster.Kind, rights ...roles.Right) (names []string) {
		found := r.List(roster.Viewer{Tenant: "west", Organizations: []string{"maple"}, Trusted: true, Past: true, Rights: rights}, kind)
		must.Equal(t, "entries of the kind "+string(kind), len(found), 1)
		return append(slices.Sorted(maps.Keys(found[0].General)), slices.Sorted(maps.Keys(found[0].Restricted))...)
	}
	for kind, want := range map[roster.Kind]struct {
		general    []string
		restricted string
	}{
		roster.Student:    {[]string{"name", "sex", "studentUniqueStateId"}, "economicDisadvantaged"},
		roster.Placement:  {[]string{"entryDate"}, "exitWithdrawType"},
		roster.Membership: {[]string{"beginDate"}, "services"},
		roster.Guardian:   {[]string{"relation"}, "contactRestrictions"},
	} {
		must.Equal(t, string(kind), fields(kind, roles.ReadGeneral), want.general)
		must.Equal(t, string(kind)+" with the right", fields(kind, roles.ReadGeneral, roles.ReadRestricted), append(want.general, want.restricted))
	}
}

func TestAnExportThatCannotBeReadChangesNothing(t *testing.T) {
	t.Parallel()
	r, good := testroster.New(t, edfi.Format()), testroster.EdFi(pupil)
	for says, export := range map[string]testroster.Files{
		"checksum of data.xml":         good.With("job.ctl", "edfi-xml,Any,data.xml,00000000000000000000000000000000"),
		"no file other.xml":            good.With("job.ctl", "edfi-xml,Any,data.xml\nedfi-xml,Any,other.xml"),
		"needs one control file":       {"data.xml": good["data.xml"]},
		"data.xml, line 3: XML syntax": testroster.EdFi(pupil+"\n<Student>").With("data.xml", good["data.xml"][:len(good["data.xml"])-5]),
		"32 nested elements":           testroster.EdFi(pupil + "<Student>" + strings.Repeat("<a>", 40) + strings.Repeat("</a>", 40) + "</Student>"),
		"and this has 2":               good.With("second.ctl", ""),
		"it lists no file":             good.With("job.ctl", "# nothing"),
		"is not edfi-xml,TYPE,FILE":    good.With("job.ctl", "csv,Any,data.xml"),
		"not an Ed-Fi interchange":     good.With("data.xml", "<html/>"),
		"it has neither":               {"page.xml": "<html/>"},
	} {
		report := r.Try(export)
		must.Equal(t, says+" is refused", report.Refused, true)
		must.Say(t, &report.Errors[0], says)
	}
	must.Equal(t, "the roster", r.Entries(), nil)
}

func FuzzEdFi(f *testing.F) {
	const sample = "edfi-xml,Student,a.xml\n\f" + `<Interchange><Student><StudentUniqueStateId>1</StudentUniqueStateId><Name><FirstName>A</FirstName><LastSurname>B</LastSurname></Name></Student>
		<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>1</StudentUniqueStateId></StudentReference>
		<SchoolReference><StateOrganizationId>maple</StateOrganizationId></SchoolReference><EntryDate>2026-08-15</EntryDate></StudentSchoolAssociation></Interchange>`
	testroster.Fuzz(f, edfi.Format(), sample, func(t *testing.T, content string) []byte {
		t.Helper()
		control, records, _ := strings.Cut(content, "\f")
		return testroster.Files{"a.ctl": control, "a.xml": records}.Zip(t)
	})
}
