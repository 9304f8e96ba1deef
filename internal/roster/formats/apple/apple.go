// Package apple reads the CSV files of Apple School Manager.
package apple

import (
	"cmp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/snapshot"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const formatName = "apple"

func file(name, key string, needs ...string) snapshot.File {
	return snapshot.File{Name: name, Layout: csvfile.Layout{Key: key, BackslashQuotes: true}, Needs: needs}
}

var (
	locations = file("locations.csv", "location_id", "location_name")
	students  = file("students.csv", "person_id", "first_name", "last_name", "location_id")
	staff     = file("staff.csv", "person_id", "first_name", "last_name", "location_id")
	courses   = file("courses.csv", "course_id", "location_id")
	classes   = file("classes.csv", "class_id", "course_id", "location_id")
	rosters   = file("rosters.csv", "roster_id", "class_id", "student_id")
)

// Format returns Apple School Manager's format.
func Format() imports.Format {
	return imports.Format{
		Name: formatName, Expects: "Apple School Manager's files, such as locations.csv",
		Recognizes: snapshot.Recognizes(locations, students, staff, classes, rosters), Read: read,
	}
}

type reader struct {
	*snapshot.Reader
	courseNames       map[string]string // by id
	instructorColumns []string
}

func read(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	r := &reader{Reader: snapshot.New(formatName, a, o, w), courseNames: map[string]string{}}
	return r.ReadDistrict(
		snapshot.Step{File: locations, Read: r.location},
		snapshot.Step{File: students, Read: r.people(roster.Student)},
		snapshot.Step{File: staff, Read: r.people(roster.Teacher)},
		snapshot.Step{File: courses, Read: r.course},
		snapshot.Step{File: classes, Read: r.class},
		snapshot.Step{File: rosters, Read: r.enrollment},
	)
}

func (r *reader) location(rec *csvfile.Row, row *roster.Row) error {
	row.Entries = []roster.Entry{r.School(rec.Text("location_id"), rec.Required("location_name"))}
	return nil
}

func (r *reader) people(kind roster.Kind) snapshot.RowFunc {
	var locationColumns []string
	return func(rec *csvfile.Row, row *roster.Row) error {
		e := r.Person(kind, rec.Required("location_id"), roster.Facts{
			SourceID: rec.Text("person_id"), Code: rec.Text("person_number"), Email: rec.Text("email_address"), Username: rec.Text("sis_username"),
			Given: rec.Text("first_name"), Middle: rec.Text("middle_name"), Family: rec.Text("last_name"), Grades: rec.Grades("grade_level"),
		})
		if locationColumns == nil {
			locationColumns = append([]string{"location_id"}, rec.Table.Numbered("location_id_", "")...)
		}
		var placements []roster.Entry
		for _, column := range locationColumns {
			if school := rec.Text(column); school != "" {
				placements = append(placements, r.Placement(e, school))
			}
		}
		r.AddPerson(rec, row, e, placements...)
		return nil
	}
}

func (r *reader) course(rec *csvfile.Row, row *roster.Row) error {
	id, number := rec.Text("course_id"), rec.Text("course_number")
	e := r.Record(roster.Course, id, cmp.Or(rec.Text("course_name"), number, id), rec.Text("location_id"))
	e.Code, r.courseNames[id] = number, e.Name
	row.Entries = []roster.Entry{e}
	return nil
}

// class names a class after its course, which an earlier export may have sent.
func (r *reader) class(rec *csvfile.Row, row *roster.Row) error {
	id, number, course := rec.Text("class_id"), rec.Text("class_number"), rec.Required("course_id")
	if _, known := r.courseNames[course]; !known && course != "" {
		stored, err := r.Stored(r.ID(roster.Course, course))
		if err != nil {
			return err
		}
		r.courseNames[course] = stored.Name
	}
	e := r.Record(roster.Class, id, cmp.Or(strings.TrimSpace(r.courseNames[course]+" "+number), id), rec.Required("location_id"))
	e.Code, e.Target = number, r.ID(roster.Course, course)
	row.Entries, row.Labels.Target = []roster.Entry{e}, roster.Label{What: "course", Key: course}
	if r.instructorColumns == nil {
		r.instructorColumns = append([]string{"instructor_id"}, rec.Table.Numbered("instructor_id_", "")...)
	}
	r.AddTeachers(rec, id, r.instructorColumns)
	return nil
}

func (r *reader) enrollment(rec *csvfile.Row, row *roster.Row) error {
	r.Enroll(row, rec.Required("class_id"), roster.Student, rec.Required("student_id"))
	return nil
}
