package edfi

import (
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// link returns a link from the person whom the record refers to, for the caller to complete.
func (r *record) link(kind, from roster.Kind) roster.Entry {
	references := map[roster.Kind][]string{
		roster.Student: {"StudentReference"}, roster.Parent: {"ParentReference"}, roster.Staff: {"StaffReference", "TeacherReference"},
	}[from]
	key := r.need(references[0], r.child(references...).value(personKeys[from]...))
	r.labels.Person = roster.Label{What: string(from), Key: key}
	return roster.Entry{Kind: kind, Person: roster.PersonID(from, r.tenant, key), Begins: r.date("BeginDate"), Ends: r.date("EndDate")}
}

func (r *record) placement(from roster.Kind) (e roster.Entry, place string) {
	e = r.link(roster.Placement, from)
	e.Organization, place = r.owner()
	return e, place
}

func (r *record) studentAtSchool() roster.Entry {
	e, school := r.placement(roster.Student)
	e.Begins, e.Ends, e.Grades = r.date("EntryDate"), r.date("ExitWithdrawDate"), r.grades(r.childText("EntryGradeLevel"))
	e.ID, e.Type = r.id("studentSchoolAssociation", e.Begins.String(), school, string(e.Person)), "student"
	return e
}

func (r *record) teacherAtSchool() roster.Entry {
	e, school := r.placement(roster.Staff)
	e.ID, e.Type = r.id("teacherSchoolAssociation", r.childText("ProgramAssignment"), school, string(e.Person)), "teacher"
	if r.x.version > version1 && !r.x.isTeacher(r.labels.Person.Key) {
		e.Type = "staff"
	}
	return e
}

func (r *record) assignment() roster.Entry {
	e, place := r.placement(roster.Staff)
	e.Type = r.childText("StaffClassification")
	e.ID = r.id("staffEducationOrganizationAssociation", e.Begins.String(), place, e.Type, string(e.Person))
	if e.Access = roster.OverseesOrganization(e.Type); !e.Access {
		r.remarkf("the staff classification %q gives no sight of a whole organization", e.Type)
	}
	return e
}

func (r *record) inClass(from roster.Kind) roster.Entry {
	e := r.link(roster.Membership, from)
	var code string
	e.Target, code = r.referredSection(r.child("SectionReference"))
	r.labels.Target = roster.Label{What: "section", Key: code}
	return e
}

func (r *record) studentInClass() roster.Entry {
	e := r.inClass(roster.Student)
	e.ID, e.Type = e.Target+r.id("studentSectionAssociation", e.Begins.String(), string(e.Target), string(e.Person)), "student"
	return e
}

func (r *record) teacherInClass() roster.Entry {
	e := r.inClass(roster.Staff)
	keys := []string{string(e.Target), string(e.Person)}
	if r.x.version >= version5 {
		keys = append(keys, e.Begins.String())
	}
	e.ID, e.Type = e.Target+r.id("teacherSectionAssociation", keys...), "teacher"
	e.Access, e.Primary = true, r.childText("ClassroomPosition") == "Teacher of Record"
	return e
}

func (r *record) inCohort(from roster.Kind) roster.Entry {
	e, reference := r.link(roster.Membership, from), r.child("CohortReference")
	_, place := r.place(reference)
	key := r.need("CohortIdentifier", reference.value("CohortIdentifier"))
	e.Target, r.labels.Target = r.id("cohort", key, place), roster.Label{What: "cohort", Key: key}
	return e
}

func (r *record) studentInCohort() roster.Entry {
	e := r.inCohort(roster.Student)
	e.ID = e.Person + r.id("studentCohortAssociation", e.Begins.String(), string(e.Target), string(e.Person))
	return e
}

func (r *record) staffInCohort() roster.Entry {
	e := r.inCohort(roster.Staff)
	e.ID, e.Access = r.id("staffCohortAssociation", e.Begins.String(), string(e.Target), string(e.Person)), r.flag("StudentRecordAccess")
	return e
}

func (r *record) inProgram(from roster.Kind) roster.Entry {
	e := r.link(roster.Membership, from)
	program, key := r.programID(r.child("ProgramReference"))
	e.Target, r.labels.Target = program, roster.Label{What: "program", Key: key}
	return e
}

func (r *record) studentInProgram() roster.Entry {
	e, place := r.inProgram(roster.Student), ""
	e.Organization, place = r.owner()
	e.ID = e.Person + r.id("studentProgramAssociation", e.Begins.String(), place, string(e.Target), string(e.Person))
	return e
}

func (r *record) staffInProgram() roster.Entry {
	e := r.inProgram(roster.Staff)
	e.ID, e.Access = r.id("staffProgramAssociation", e.Begins.String(), string(e.Target), string(e.Person)), r.flag("StudentRecordAccess")
	return e
}

func (r *record) guardian() roster.Entry {
	e, key := r.link(roster.Guardian, roster.Parent), r.need("StudentReference", r.child("StudentReference").value(personKeys[roster.Student]...))
	e.Target, r.labels.Target = roster.PersonID(roster.Student, r.tenant, key), roster.Label{What: "student", Key: key}
	e.ID, e.Type = e.Target+r.id("studentParentAssociation", string(e.Person), string(e.Target)), r.childText("Relation")
	relation := e.Type
	if relation == "" && r.spelt == "StudentParentAssociation" {
		relation = "parent"
	}
	switch e.Access = roster.SeesChild(relation, r.childText("ContactRestrictions")); {
	case e.Access:
	case roster.SeesChild(relation, ""):
		r.remarkf("a contact with ContactRestrictions has no sight of the student")
	default:
		r.remarkf("the relation %q gives no sight of the student", relation)
	}
	return e
}
