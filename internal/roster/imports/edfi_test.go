package imports_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

func edFi(records string, options ...string) testgate.Files {
	return testgate.Files{
		"job.ctl":  strings.Join(append(options, "edfi-xml,Any,data.xml"), "\n"),
		"data.xml": "<InterchangeStudent xmlns=\"http://ed-fi.org/0100\">\n" + records + "\n</InterchangeStudent>",
	}
}

const pupil = `<Student><StudentUniqueStateId>01</StudentUniqueStateId><Name><FirstName>true</FirstName><LastSurname>Lê</LastSurname></Name></Student>`

func TestLaterEdFiInAnyOrder(t *testing.T) {
	g := testgate.Start(t)
	organization := func(id, category, parent string) string {
		return `<EducationOrganization><StateOrganizationId>` + id + `</StateOrganizationId><NameOfInstitution>N</NameOfInstitution>
			<OrganizationCategories><OrganizationCategory>` + category + `</OrganizationCategory></OrganizationCategories><ParentEducationAgencyReference>
			<EducationalOrgIdentity><StateOrganizationId>` + parent + `</StateOrganizationId></EducationalOrgIdentity></ParentEducationAgencyReference></EducationOrganization>`
	}
	report := g.TryImport("west", edFi(`<StudentSchoolAssociation><StudentReference><StudentUniqueStateId>01</StudentUniqueStateId></StudentReference>
<SchoolReference><StateOrganizationId>ash</StateOrganizationId></SchoolReference></StudentSchoolAssociation>
<Student><Name/></Student><Grade/>`+pupil+organization("ash", "School", "new")+organization("new", "Local Education Agency", "state")).Zip(t), imports.Options{})
	must.Equal(t, "counts", report.Counts, roster.Counts{Imported: 4, Skipped: 1, Failed: 1})
	must.Say(t, &report.Errors[0], "data.xml, line 4", "StudentUniqueStateId is missing")
	lineage, err := g.Orgs.Lineage(t.Context(), orgs.Ref{Tenant: "west", ID: "ash"})
	must.OK(t, err)
	must.Equal(t, "levels", dialect.Map(lineage, func(o orgs.Organization) orgs.Type { return o.Type }), []orgs.Type{orgs.School, orgs.District, orgs.State})
	must.Equal(t, "name", string(dump(t, g, roster.Student)[0].General["name"]), `{"firstName":"true","lastSurname":"Lê"}`)
}

func TestTheControlFilesOptions(t *testing.T) {
	g := testgate.Start(t)
	g.Import(maple)
	must.Equal(t, "a dry run", g.Import(edFi(pupil, "@dry-run", "@purge")).Imported, 1)
	must.Equal(t, "students", ids(t, g, roster.Student), "007 008 009 010")
	g.Import(edFi(pupil, "@purge"))
	must.Equal(t, "all that is left", ids(t, g), "01")
}

func TestAnExportThatCannotBeReadChangesNothing(t *testing.T) {
	g, good := testgate.Start(t), edFi(pupil)
	many := testgate.Files{}
	for i := range 1001 {
		many[fmt.Sprint(i, ".csv")] = ""
	}
	var bomb bytes.Buffer
	z := zip.NewWriter(&bomb)
	_, err := z.CreateRaw(&zip.FileHeader{Name: "users.csv", UncompressedSize64: 3 << 30})
	must.OK(t, errors.Join(err, z.Close()))
	whole := maple.Zip(t)

	for says, packed := range map[string][]byte{
		"checksum of data.xml":          good.With("job.ctl", "edfi-xml,Any,data.xml,00000000000000000000000000000000").Zip(t),
		"no file other.xml":             good.With("job.ctl", "edfi-xml,Any,data.xml\nedfi-xml,Any,other.xml").Zip(t),
		"needs one control file":        testgate.Files{"data.xml": good["data.xml"]}.Zip(t),
		"data.xml, line 3: XML syntax":  edFi(pupil+"\n<Student>").With("data.xml", good["data.xml"][:len(good["data.xml"])-5]).Zip(t),
		"32 nested elements":            edFi(pupil + "<Student>" + strings.Repeat("<a>", 40) + strings.Repeat("</a>", 40) + "</Student>").Zip(t),
		"over the limit of 256 KiB":     maple.With("enrollments.csv", maple["enrollments.csv"]+`"`+strings.Repeat("x", 1<<20)).Zip(t),
		"no column classSourcedId":      maple.With("enrollments.csv", "sourcedId\ne1\n").Zip(t),
		"the export has no classes.csv": testgate.Files{"manifest.csv": "propertyName,value\nfile.classes,bulk\n", "users.csv": maple["users.csv"]}.Zip(t),
		"leads outside":                 maple.With(`..\users2.csv`, "").Zip(t),
		"8 nested folders":              maple.With(strings.Repeat("a/", 9)+"x.csv", "").Zip(t),
		"a zip within":                  maple.With("inner.zip", "").Zip(t),
		"has this file twice":           maple.With("old/Users.csv", "").Zip(t),
		"1000 files":                    many.Zip(t),
		"2048 MiB":                      bomb.Bytes(),
		"cut off":                       whole[:len(whole)/2],
		"neither":                       testgate.Files{"notes.txt": "hello"}.Zip(t),
	} {
		report := g.TryImport("west/maple", packed, imports.Options{})
		must.Equal(t, says+" is refused", report.Refused, true)
		must.Say(t, &report.Errors[0], says)
	}
	must.Equal(t, "the roster", dump(t, g), nil)
}
