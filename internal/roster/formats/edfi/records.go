package edfi

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// Natural keys go into an id in the order of their names in SLI's schema, so the order of the
// arguments to [record.id] must never change.

func (r *record) organization() roster.Entry {
	kind, categories := orgs.District, strings.Join(r.child("OrganizationCategories").texts(), ",")
	switch {
	case r.name == "StateEducationAgency" || (r.name == "EducationOrganization" && strings.Contains(categories, "State Education Agency")):
		kind = orgs.State
	case r.name == "School" || (r.name == "EducationOrganization" && !strings.Contains(categories, "Agency") && strings.Contains(categories, "School")):
		kind = orgs.School
	}
	parent := r.child("ParentEducationAgencyReference", "LocalEducationAgencyReference", "StateEducationAgencyReference").value("StateOrganizationId")
	e := roster.NewOrganization(orgs.Ref{Tenant: r.tenant, ID: r.key("StateOrganizationId")}, kind, r.key("NameOfInstitution"), parent)
	e.Grades = roster.ParseGrades(r.child("GradesOffered").texts()...)
	return e
}

var personKeys = map[roster.Kind][]string{
	roster.Student: {"StudentUniqueStateId", "StudentUniqueId"},
	roster.Teacher: {"StaffUniqueStateId", "StaffUniqueId"},
	roster.Staff:   {"StaffUniqueStateId", "StaffUniqueId"},
	roster.Parent:  {"ParentUniqueStateId", "ParentUniqueId"},
}

func person(kind roster.Kind) func(*record) roster.Entry {
	return func(r *record) roster.Entry {
		key, name := r.key(personKeys[kind]...), r.child("Name")
		e := roster.Entry{ID: roster.PersonID(kind, r.tenant, key), Kind: kind, Facts: roster.Facts{
			SourceID: key, Given: r.need("FirstName", name.childText("FirstName")), Middle: name.childText("MiddleName"), Family: r.need("LastSurname", name.childText("LastSurname")),
			Username: r.childText("LoginId"), Email: r.email(), Phone: r.child("Telephone").value("TelephoneNumber"),
		}}
		for _, other := range r.all("OtherName") {
			e.OtherNames = append(e.OtherNames, strings.TrimSpace(other.childText("FirstName")+" "+other.childText("LastSurname")))
		}
		return e
	}
}

// email prefers the address that the school gave the person.
func (r *record) email() string {
	all := r.all("ElectronicMail")
	for _, n := range all {
		if slices.ContainsFunc(n.attributes, func(a xml.Attr) bool { return a.Value == "Organization" }) {
			return n.value("EmailAddress", "ElectronicMailAddress")
		}
	}
	return r.child("ElectronicMail").value("EmailAddress", "ElectronicMailAddress")
}

func (r *record) term() roster.Entry {
	owner, school := r.owner()
	name := r.key("SessionName")
	return roster.Entry{
		ID: r.id("session", school, name), Kind: roster.Term, Organization: owner, Begins: r.date("BeginDate"), Ends: r.date("EndDate"),
		Facts: roster.Facts{SourceID: name, Name: name, Type: r.childText("Term")},
	}
}

func (r *record) course() roster.Entry {
	owner, school := r.owner()
	code := r.child("CourseCode").value("ID", "CourseCode")
	key := r.need("UniqueCourseId", cmp.Or(r.childText("UniqueCourseId"), code))
	return roster.Entry{ID: r.id("course", school, key), Kind: roster.Course, Organization: owner, Facts: roster.Facts{SourceID: key, Name: r.key("CourseTitle"), Code: code}}
}

func (r *record) offering() roster.Entry {
	owner, school := r.owner()
	code := r.key("LocalCourseCode")
	term, _ := r.within("session", r.child("SessionReference"), "SessionName")
	course, courseKey := r.within("course", r.child("CourseReference"), "UniqueCourseId", "ID")
	r.labels.Target = roster.Label{What: "course", Key: courseKey}
	return roster.Entry{
		ID: r.id("courseOffering", code, school, string(term)), Kind: roster.Offering, Organization: owner, Target: course,
		Facts: roster.Facts{SourceID: code, Name: r.childText("LocalCourseTitle"), Terms: []roster.ID{term}},
	}
}

func (r *record) class() roster.Entry {
	owner, school := r.owner()
	code := r.key("UniqueSectionCode")
	e := roster.Entry{ID: r.id("section", school, code), Kind: roster.Class, Organization: owner, OwnDates: true, Facts: roster.Facts{SourceID: code, Name: code}}
	if reference := r.child("SessionReference"); reference != nil {
		term, _ := r.within("session", reference, "SessionName")
		e.Terms = []roster.ID{term}
	}
	// An export of the roster alone may leave the schedule out.
	if reference := r.child("CourseOfferingReference"); reference.value("SessionName") != "" && reference.value("StateOrganizationId") != "" {
		identity := cmp.Or(reference.child("CourseOfferingIdentity"), reference)
		_, place := r.place(reference)
		term, _ := r.within("session", cmp.Or(identity.child("SessionReference"), reference), "SessionName")
		e.Target, e.TargetIfAny = r.id("courseOffering", reference.value("LocalCourseCode"), place, string(term)), true
		roster.Set(r.fields, "courseOfferingId", e.Target)
	}
	return e
}

func (r *record) program() roster.Entry {
	key := r.key("ProgramId")
	return roster.Entry{ID: r.id("program", key), Kind: roster.Program, Facts: roster.Facts{SourceID: key, Name: r.childText("ProgramName"), Type: r.childText("ProgramType")}}
}

func (r *record) cohort() roster.Entry {
	owner, place := r.owner()
	key := r.key("CohortIdentifier")
	var programs []roster.ID
	for _, reference := range r.all("ProgramReference") {
		programs = append(programs, r.id("program", reference.value("ProgramId")))
	}
	roster.Set(r.fields, "programId", programs)
	return roster.Entry{ID: r.id("cohort", key, place), Kind: roster.Cohort, Organization: owner, Facts: roster.Facts{SourceID: key, Type: r.childText("CohortType")}}
}
