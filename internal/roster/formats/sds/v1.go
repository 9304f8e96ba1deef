// Package sds reads the CSV files of Microsoft School Data Sync: v1 with its UK variant, v2 and v2.1.
package sds

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/snapshot"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const v1Name = "sds-v1"

// v1Layout has the UK variant's columns as aliases.
var v1Layout = csvfile.Layout{
	Key:     "SIS ID",
	Aliases: map[string]string{"SIS ID": "ID", "School SIS ID": "School DfE Number", "Section SIS ID": "Section ID", "Term SIS ID": "Term ID", "Course SIS ID": "Course ID"},
	Dates:   []string{"Term StartDate", "Term EndDate"},
}

var (
	v1Schools     = snapshot.File{Name: "School.csv", Layout: csvfile.Layout{Key: "SIS ID", Aliases: map[string]string{"SIS ID": "DfE Number"}}, Needs: []string{"Name"}}
	v1Students    = snapshot.File{Name: "Student.csv", Layout: v1Layout, Needs: []string{"School SIS ID"}}
	v1Teachers    = snapshot.File{Name: "Teacher.csv", Layout: v1Layout, Needs: []string{"School SIS ID"}}
	v1Sections    = snapshot.File{Name: "Section.csv", Layout: v1Layout, Needs: []string{"School SIS ID", "Section Name"}}
	v1Enrollments = snapshot.File{Name: "StudentEnrollment.csv", Layout: v1Layout, Needs: []string{"Section SIS ID"}}
	v1Rosters     = snapshot.File{Name: "TeacherRoster.csv", Layout: v1Layout, Needs: []string{"Section SIS ID"}}
	v1Contacts    = snapshot.File{Name: "User.csv", Layout: csvfile.Layout{Key: "Email"}}
	v1Guardians   = snapshot.File{Name: "GuardianRelationship.csv", Layout: v1Layout, Needs: []string{"Email"}}

	activeStatuses   = []string{"", "active", "a", "enrolled", "current"}
	inactiveStatuses = []string{"inactive", "i", "withdrawn", "graduated", "deleted", "tobedeleted"}
)

// V1 returns the format of School Data Sync v1.
func V1() imports.Format {
	return imports.Format{
		Name: v1Name, Expects: "School Data Sync v1's files, such as Section.csv",
		Recognizes: snapshot.Recognizes(v1Schools, v1Students, v1Teachers, v1Sections, v1Enrollments, v1Rosters, v1Guardians), Read: readV1,
	}
}

type v1Reader struct {
	*snapshot.Reader
	contacts map[string][]string // their ids, by address in lower case
	inactive map[roster.ID]bool
}

func readV1(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	r := &v1Reader{Reader: snapshot.New(v1Name, a, o, w), contacts: map[string][]string{}, inactive: map[roster.ID]bool{}}
	return r.ReadDistrict(
		snapshot.Step{File: v1Schools, Read: r.school},
		snapshot.Step{File: v1Students, Read: r.people(roster.Student, "Student Number")},
		snapshot.Step{File: v1Teachers, Read: r.people(roster.Teacher, "Teacher Number")},
		snapshot.Step{File: v1Sections, Read: r.section},
		snapshot.Step{File: v1Enrollments, Read: r.members(roster.Student)},
		snapshot.Step{File: v1Rosters, Read: r.members(roster.Teacher)},
		snapshot.Step{File: v1Contacts, Read: r.contact},
		snapshot.Step{File: v1Guardians, Read: r.guardian},
	)
}

// skipInactive leaves out an inactive person or section, as if the file no longer listed it.
func (r *v1Reader) skipInactive(rec *csvfile.Row, id roster.ID) bool {
	status := csvfile.Normalize(rec.Get("Status"))
	inactive := slices.Contains(inactiveStatuses, status)
	if !inactive && !slices.Contains(activeStatuses, status) {
		rec.Failf("Status is %q, and not Active or Inactive", rec.Get("Status"))
	}
	if rec.Failed() {
		return false
	}
	// One active row is enough, for someone who has a row for each school.
	if was, known := r.inactive[id]; !known || was {
		r.inactive[id] = inactive
	}
	if inactive {
		r.Skip("inactive rows")
	}
	return inactive
}

func (r *v1Reader) skipLinkTo(rec *csvfile.Row, ids ...roster.ID) bool {
	skip := !rec.Failed() && slices.ContainsFunc(ids, func(id roster.ID) bool { return r.inactive[id] })
	if skip {
		r.Skip("links of inactive rows")
	}
	return skip
}

func (r *v1Reader) school(rec *csvfile.Row, row *roster.Row) error {
	e := r.School(rec.Text("SIS ID"), rec.Required("Name"))
	e.Code, e.Grades = rec.Text("School Number"), rec.GradeRange("Grade Low", "Grade High")
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *v1Reader) people(kind roster.Kind, numberColumn string) snapshot.RowFunc {
	return func(rec *csvfile.Row, row *roster.Row) error {
		if r.skipInactive(rec, r.PersonID(kind, rec.Text("SIS ID"))) {
			return nil
		}
		schools := rec.List("School SIS ID")
		if schools == nil {
			rec.Failf("School SIS ID is empty")
		}
		e := r.Person(kind, cmp.Or(schools...), roster.Facts{
			SourceID: rec.Text("SIS ID"), Code: rec.Text(numberColumn), Username: rec.Text("Username"), Email: rec.Text("Secondary Email"),
			Given: rec.Text("First Name"), Middle: rec.Text("Middle Name"), Family: rec.Text("Last Name"), Grades: rec.Grades("Grade"),
		})
		var placements []roster.Entry
		for _, school := range schools {
			placements = append(placements, r.Placement(e, school))
		}
		r.AddPerson(rec, row, e, placements...)
		return nil
	}
}

func (r *v1Reader) section(rec *csvfile.Row, row *roster.Row) error {
	class := r.Record(roster.Class, rec.Text("SIS ID"), rec.Required("Section Name"), rec.Required("School SIS ID"))
	if r.skipInactive(rec, class.ID) {
		return nil
	}
	class.Code, class.General = rec.Text("Section Number"), roster.Fields{}
	roster.Set(class.General, "subjects", rec.Text("Course Subject"))
	roster.Set(class.General, "periods", rec.Text("Periods"))
	term, course := r.mentioned(rec, roster.Term, "Term"), r.mentioned(rec, roster.Course, "Course")
	term.Begins, term.Ends, course.Code = rec.Date("Term StartDate"), rec.Date("Term EndDate"), rec.Text("Course Number")
	return r.AddClass(rec, row, class, term, course)
}

// mentioned returns a section's term or course, whose id and name each stand in for the other.
func (r *v1Reader) mentioned(rec *csvfile.Row, kind roster.Kind, prefix string) roster.Entry {
	id, name := rec.Text(prefix+" SIS ID"), rec.Text(prefix+" Name")
	return r.Record(kind, cmp.Or(id, name), cmp.Or(name, id), "")
}

func (r *v1Reader) members(kind roster.Kind) snapshot.RowFunc {
	return func(rec *csvfile.Row, row *roster.Row) error {
		class, person := rec.Required("Section SIS ID"), rec.Text("SIS ID")
		if !r.skipLinkTo(rec, r.ID(roster.Class, class), r.PersonID(kind, person)) {
			r.Enroll(row, class, kind, person)
		}
		return nil
	}
}

func (r *v1Reader) contact(rec *csvfile.Row, row *roster.Row) error {
	address := strings.ToLower(rec.Text("Email"))
	e := r.Person(roster.Parent, "", roster.Facts{
		SourceID: cmp.Or(rec.Text("SIS ID"), r.ContactID("address", address)), Email: rec.Text("Email"), Phone: rec.Text("Phone"),
		Given: rec.Text("First Name"), Family: rec.Text("Last Name"),
	})
	if r.AddPerson(rec, row, e); !rec.Failed() && row.Entries == nil {
		r.Skip("repeated rows")
	} else if !rec.Failed() {
		r.contacts[address] = append(r.contacts[address], e.SourceID)
	}
	return nil
}

func (r *v1Reader) guardian(rec *csvfile.Row, row *roster.Row) error {
	student, address := rec.Text("SIS ID"), strings.ToLower(rec.Required("Email"))
	if r.skipLinkTo(rec, r.PersonID(roster.Student, student)) {
		return nil
	}
	found := r.contacts[address]
	if found == nil && address != "" {
		stored, err := r.Find(roster.ByEmail, address)
		if err != nil {
			return err
		}
		for _, e := range stored {
			if e.Kind == roster.Parent {
				found = append(found, e.SourceID)
			}
		}
	}
	if len(found) != 1 {
		rec.Failf("%d contacts have the address %q, and not one", len(found), address)
	}
	row.Entries = []roster.Entry{r.Guardian(rec, cmp.Or(found...), student, rec.Text("Role"))}
	row.Labels = roster.ReferenceLabels{Person: roster.Label{What: "contact", Key: address}, Target: roster.Label{What: "student", Key: student}}
	return nil
}
