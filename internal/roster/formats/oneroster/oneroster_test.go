package oneroster_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/oneroster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var maple = testroster.Maple

func TestRecognitionGoesByManifestAndHeaders(t *testing.T) {
	t.Parallel()
	const users = "sourcedId,role,givenName,familyName\n"
	for name, c := range map[string]struct {
		export   testroster.Files
		want     bool
		nearMiss string
	}{
		"a whole export":             {maple, true, ""},
		"one file, with no manifest": {testroster.Files{"users.csv": users}, true, ""},
		"an empty file":              {testroster.Files{"users.csv": ""}, true, ""},
		"a stray file that the manifest leaves out": {
			testroster.Files{"manifest.csv": "propertyName,value\nfile.roles,absent\n", "users.csv": users, "roles.csv": "a,b\n"}, true, "",
		},
		"an empty file among another format's": {testroster.Files{"enrollments.csv": "", "sections.csv": "Section_id\n"}, false, ""},
		"another format's names":               {testroster.Files{"students.csv": users}, false, ""},
		"the same names with another format's headers": {
			testroster.Files{"users.csv": users, "roles.csv": "userSourcedId,orgSourcedId,role\n"}, false, "roles.csv, line 1: it has no header with the column sourcedId",
		},
		"another format's manifest": {
			testroster.Files{"manifest.csv": "file,rows\n", "users.csv": users}, false, "manifest.csv, line 1: it has no header with the column propertyName",
		},
	} {
		packed := c.export.Zip(t)
		a, err := archive.Zip(bytes.NewReader(packed), int64(len(packed)), archive.Usual)
		must.OK(t, err)
		got, err := oneroster.Format().Recognizes(a)
		must.Equal(t, name, got, c.want)
		if c.nearMiss == "" {
			must.OK(t, err)
		} else {
			must.Say(t, err, c.nearMiss)
		}
	}
}

func TestABadRowFailsAlone(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	report := r.Try(maple.With(
		"enrollments.csv", maple["enrollments.csv"]+"e7,,nowhere,008,student,,,\ne8,,3a,nobody,student,,,\ne9,,3a,009,student,,2026-02-30,\ne4,,3b,008,student,,,\n",
		"users.csv", maple["users.csv"]+"011,,janitor,elm,,A,B,,,\n012,,student,elm,,Smith, Jr,B,,,x\n"))
	var errs []string
	for _, fault := range report.Errors {
		errs = append(errs, fault.Error())
	}
	must.Equal(t, "report", errs, []string{
		`users.csv, line 9: role is "janitor", and not one of OneRoster's, such as student or teacher`,
		`users.csv, line 10: it has 11 cells, and the header has 10; is it cut off, or a comma not in quotes?`,
		`enrollments.csv, line 8: there is no class "nowhere"`,
		`enrollments.csv, line 9: there is no user "nobody"`,
		`enrollments.csv, line 10: beginDate is "2026-02-30", and not a date such as 2026-08-15`,
		`enrollments.csv, line 11: an earlier row has the same id, and says otherwise`,
	})
	must.Equal(t, "counts", report.Counts, roster.Counts{Imported: 22, Failed: 6})
}

func TestADelta(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	r.Import(maple)
	delta := testroster.Files{
		"users.csv":       "sourcedId,status,role,orgSourcedIds,givenName,familyName\n009,tobedeleted,,,,\n007,active,student,oak,Zoë,Miller\n010,active,aide,oak,Di,Cole\n",
		"enrollments.csv": "sourcedId,status,classSourcedId,userSourcedId,role\ne4,tobedeleted,,,\ne7,active,9z,008,student\n",
	}
	must.Equal(t, "imported", r.Import(delta).Imported, 5)
	must.Equal(t, "left", []string{r.IDs(roster.Student), r.IDs(roster.Staff), r.IDs(roster.Membership)}, []string{"007 008", "010 head", "e1 e2 e3 e7"})
	must.Equal(t, "links that the row no longer declares", len(r.Entries(roster.Guardian)), 0)
	must.Equal(t, "repeat", r.Import(delta).Counts, roster.Counts{Unchanged: 5})
}

func TestAnExportThatCannotBeReadChangesNothing(t *testing.T) {
	t.Parallel()
	r := testroster.New(t, oneroster.Format())
	for says, export := range map[string]testroster.Files{
		"over the limit of 256 KiB":     maple.With("enrollments.csv", maple["enrollments.csv"]+`"`+strings.Repeat("x", 1<<20)),
		"no column classSourcedId":      maple.With("enrollments.csv", "sourcedId\ne1\n"),
		"the export has no classes.csv": {"manifest.csv": "propertyName,value\nfile.classes,bulk\n", "users.csv": maple["users.csv"]},
		"is not absent, bulk or delta":  maple.With("manifest.csv", "propertyName,value\nfile.users,some\n"),
	} {
		report := r.Try(export)
		must.Equal(t, says+" is refused", report.Refused, true)
		must.Say(t, &report.Errors[0], says)
	}
	must.Equal(t, "the roster", r.Entries(), nil)
}

func FuzzOneRoster(f *testing.F) {
	testroster.Fuzz(f, oneroster.Format(), maple["users.csv"]+"\f"+maple["enrollments.csv"], func(t *testing.T, content string) []byte {
		t.Helper()
		users, enrollments, _ := strings.Cut(content, "\f")
		return maple.With("users.csv", users, "enrollments.csv", enrollments).Zip(t)
	})
}

func FuzzZippedExport(f *testing.F) {
	testroster.Fuzz(f, oneroster.Format(), string(maple.Zip(f)), func(_ *testing.T, content string) []byte { return []byte(content) })
}
