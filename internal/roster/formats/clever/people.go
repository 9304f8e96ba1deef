package clever

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// districtOffice is what staff.csv has as the school of those who work for the whole district.
var districtOffice = []string{"defaultdistrictoffice", "district"}

// facts reads the columns that all people have, some of which begin with the word for their kind.
func facts(rec *csvfile.Row, prefix string) roster.Facts {
	return roster.Facts{
		SourceID: rec.Text(prefix + "_id"), Code: rec.Text(prefix + "_number"), Email: rec.Text(prefix + "_email"), Username: rec.Text("Username"),
		Given: rec.Text("First_name"), Middle: rec.Text("Middle_name"), Family: rec.Text("Last_name"),
	}
}

func (r *reader) student(rec *csvfile.Row, row *roster.Row) error {
	school := rec.Required("School_id")
	e := r.Person(roster.Student, school, facts(rec, "Student"))
	e.Grades = rec.Grades("Grade")
	r.AddPerson(rec, row, e, r.Placement(e, school))
	r.contact(rec, e)
	return nil
}

// contact reads the contact in a student's row. Without an id, two rows mean one person only if
// they have both name and address in common.
func (r *reader) contact(rec *csvfile.Row, student roster.Entry) {
	name, email, id := rec.Text("Contact_name"), rec.Text("Contact_email"), rec.Text("Contact_sis_id")
	switch {
	case name+email+id == "":
		return
	case id == "" && email != "":
		id = r.ContactID("address", strings.ToLower(email), csvfile.Normalize(name))
	case id == "":
		id = r.ContactID("student", student.SourceID, csvfile.Normalize(name))
	}
	contact := r.Person(roster.Parent, "", roster.Facts{SourceID: id, Email: email, Phone: rec.Text("Contact_phone")})
	contact.Given, contact.Family = splitName(name)
	relationship := cmp.Or(rec.Text("Contact_relationship"), rec.Text("Contact_type"))
	if strings.Contains(csvfile.Normalize(rec.Text("Contact_type")), "emergency") {
		relationship = "emergency contact"
	}
	link := r.Guardian(rec, id, student.SourceID, relationship)
	link.PartOf = student.ID
	label := roster.Label{What: "student for the contact", Key: student.SourceID}
	row := roster.Row{Entries: []roster.Entry{contact, link}, Labels: roster.ReferenceLabels{Person: label, Target: label}}
	switch repeats, sameName := r.Repeats(rec, contact); {
	case repeats && !sameName:
		row.Problem = fmt.Errorf("an earlier row has the Contact_sis_id %q, with another name", id)
	case repeats:
		row.Entries, row.Labels.Person = row.Entries[1:], roster.Label{What: "contact", Key: id}
	}
	r.Then(row)
}

// splitName reads "Mia Ng" or "Ng, Mia".
func splitName(name string) (given, family string) {
	if family, given, ok := strings.Cut(name, ","); ok {
		return strings.TrimSpace(given), strings.TrimSpace(family)
	}
	space := strings.LastIndex(name, " ")
	return strings.TrimSpace(name[:space+1]), name[space+1:]
}

func (r *reader) teacher(rec *csvfile.Row, row *roster.Row) error {
	school := rec.Required("School_id")
	e := r.Person(roster.Teacher, school, facts(rec, "Teacher"))
	r.AddPerson(rec, row, e, r.Placement(e, school))
	return nil
}

// staffMember may describe a teacher again. Its placement is no part of the person's row, so that
// it outlasts an export without this file.
func (r *reader) staffMember(rec *csvfile.Row, row *roster.Row) error {
	school := rec.Text("School_id")
	leads := school != "" && (roster.OverseesOrganization(rec.Text("Role")) || roster.OverseesOrganization(rec.Text("Title")))
	if school == "" || slices.Contains(districtOffice, csvfile.Normalize(school)) {
		school = r.Sender()
	}
	e := r.Person(roster.Staff, school, facts(rec, "Staff"))
	if leads {
		e.Type = "administrator"
	}
	place := r.Placement(e, school)
	place.ID, place.PartOf, place.Access = roster.NewID("staffPlacement", r.Root.Tenant, rec.Text("School_id"), string(e.ID), e.Type), "", leads
	r.AddPerson(rec, row, e, place)
	return nil
}
