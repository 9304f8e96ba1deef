// Package clever reads the CSV files that districts send to Clever by SFTP.
package clever

import (
	"cmp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/snapshot"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
)

const formatName = "clever"

var (
	schools  = snapshot.File{Name: "schools.csv", Layout: csvfile.Layout{Key: "School_id"}, Needs: []string{"School_name"}}
	students = snapshot.File{Name: "students.csv", Layout: csvfile.Layout{Key: "Student_id"}, Needs: []string{"School_id", "First_name", "Last_name"}}
	teachers = snapshot.File{Name: "teachers.csv", Layout: csvfile.Layout{Key: "Teacher_id"}, Needs: []string{"School_id", "First_name", "Last_name"}}
	staff    = snapshot.File{Name: "staff.csv", Former: "admins.csv", Needs: []string{"First_name", "Last_name"}, Layout: csvfile.Layout{
		Key: "Staff_id", Aliases: map[string]string{"Staff_email": "Admin_email", "Title": "Admin_title"},
	}}
	sections = snapshot.File{Name: "sections.csv", Needs: []string{"School_id", "Teacher_id"}, Layout: csvfile.Layout{
		Key: "Section_id", Dates: []string{"Term_start", "Term_end"}, DateOrder: imports.MonthFirst,
	}}
	enrollments = snapshot.File{Name: "enrollments.csv", Layout: csvfile.Layout{Key: "Section_id"}, Needs: []string{"Student_id"}}
)

// Format returns Clever's format.
func Format() imports.Format {
	return imports.Format{
		Name: formatName, Expects: "Clever's files, such as sections.csv",
		Recognizes: snapshot.Recognizes(sections, enrollments, students, teachers, staff, schools), Read: read,
	}
}

type reader struct {
	*snapshot.Reader
	teacherColumns []string
}

func read(a *archive.Archive, o imports.Options, w *roster.Writer) error {
	f, hasStaff := staff.In(a)
	if _, hasTeachers := teachers.In(a); hasStaff && !hasTeachers {
		return roster.Faultf(f.Name, 0, "send it with teachers.csv, which says who among the staff is a teacher")
	}
	r := &reader{Reader: snapshot.New(formatName, a, o, w)}
	return r.ReadDistrict(
		snapshot.Step{File: schools, Read: r.school},
		snapshot.Step{File: students, Read: r.student},
		snapshot.Step{File: teachers, Read: r.teacher},
		snapshot.Step{File: staff, Read: r.staffMember},
		snapshot.Step{File: sections, Read: r.section},
		snapshot.Step{File: enrollments, Read: r.enrollment},
	)
}

func (r *reader) school(rec *csvfile.Row, row *roster.Row) error {
	e := r.School(rec.Text("School_id"), rec.Required("School_name"))
	e.Code, e.Grades = rec.Text("School_number"), rec.GradeRange("Low_grade", "High_grade")
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) section(rec *csvfile.Row, row *roster.Row) error {
	id, courseName, courseNumber := rec.Text("Section_id"), rec.Text("Course_name"), rec.Text("Course_number")
	class := r.Record(roster.Class, id, rec.Text("Name"), rec.Required("School_id"))
	class.Code, class.Grades, class.General = rec.Text("Section_number"), rec.Grades("Grade"), roster.Fields{}
	roster.Set(class.General, "subjects", rec.Text("Subject"))
	roster.Set(class.General, "periods", rec.Text("Period"))
	if class.Name == "" {
		class.Name = cmp.Or(strings.TrimSpace(courseName+" "+cmp.Or(class.Code, rec.Text("Period"))), id)
	}
	course := r.Record(roster.Course, cmp.Or(courseNumber, courseName), cmp.Or(courseName, courseNumber), "")
	course.Code = courseNumber
	term := r.Record(roster.Term, rec.Text("Term_name"), rec.Text("Term_name"), "")
	term.Begins, term.Ends = rec.Date("Term_start"), rec.Date("Term_end")
	if r.teacherColumns == nil {
		r.teacherColumns = append([]string{"Teacher_id"}, rec.Table.Numbered("Teacher_", "_id")...)
	}
	r.AddTeachers(rec, id, r.teacherColumns)
	return r.AddClass(rec, row, class, term, course)
}

func (r *reader) enrollment(rec *csvfile.Row, row *roster.Row) error {
	r.Enroll(row, rec.Text("Section_id"), roster.Student, rec.Required("Student_id"))
	return nil
}
