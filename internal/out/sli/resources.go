package sli

import (
	"slices"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// resource is one of SLI's collections.
type resource struct {
	name  string
	kinds []roster.Kind
	types []orgs.Type // for organizations
	key   string      // the field with the export's id
}

var (
	students      = &resource{name: "students", kinds: []roster.Kind{roster.Student}, key: "studentUniqueStateId"}
	teachers      = &resource{name: "teachers", kinds: []roster.Kind{roster.Teacher}, key: "staffUniqueStateId"}
	staff         = &resource{name: "staff", kinds: []roster.Kind{roster.Staff, roster.Teacher}, key: "staffUniqueStateId"}
	parents       = &resource{name: "parents", kinds: []roster.Kind{roster.Parent}, key: "parentUniqueStateId"}
	schools       = &resource{name: "schools", kinds: []roster.Kind{roster.Organization}, types: []orgs.Type{orgs.School}, key: "stateOrganizationId"}
	organizations = &resource{name: "educationOrganizations", kinds: []roster.Kind{roster.Organization}, types: orgs.Types, key: "stateOrganizationId"}
	sections      = &resource{name: "sections", kinds: []roster.Kind{roster.Class}, key: "uniqueSectionCode"}
	cohorts       = &resource{name: "cohorts", kinds: []roster.Kind{roster.Cohort}, key: "cohortIdentifier"}
	programs      = &resource{name: "programs", kinds: []roster.Kind{roster.Program}, key: "programId"}
	sessions      = &resource{name: "sessions", kinds: []roster.Kind{roster.Term}, key: "sessionName"}
	courses       = &resource{name: "courses", kinds: []roster.Kind{roster.Course}, key: "uniqueCourseId"}

	// resources lists the narrower first, such as teachers before staff.
	resources = []*resource{students, teachers, staff, parents, schools, organizations, sections, cohorts, programs, sessions, courses}
)

func (r *resource) has(e roster.Entry) bool {
	return slices.Contains(r.kinds, e.Kind) && (r.types == nil || slices.Contains(r.types, orgs.Type(e.Type)))
}

func resourceOf(e roster.Entry) *resource {
	return resources[slices.IndexFunc(resources, func(r *resource) bool { return r.has(e) })]
}

// association is one of SLI's names for a link, with the fields that hold its two ends.
type association struct {
	name, entityType         string
	kind                     roster.Kind
	person, target           *resource
	personField, targetField string
}

var associations = []association{
	{"studentSchoolAssociations", "studentSchoolAssociation", roster.Placement, students, schools, "studentId", "schoolId"},
	{"teacherSchoolAssociations", "teacherSchoolAssociation", roster.Placement, teachers, schools, "teacherId", "schoolId"},
	{"staffEducationOrgAssignmentAssociations", "staffEducationOrganizationAssociation", roster.Placement, staff, organizations, "staffReference", "educationOrganizationReference"},
	{"studentSectionAssociations", "studentSectionAssociation", roster.Membership, students, sections, "studentId", "sectionId"},
	{"teacherSectionAssociations", "teacherSectionAssociation", roster.Membership, staff, sections, "teacherId", "sectionId"},
	{"studentCohortAssociations", "studentCohortAssociation", roster.Membership, students, cohorts, "studentId", "cohortId"},
	{"staffCohortAssociations", "staffCohortAssociation", roster.Membership, staff, cohorts, "staffId", "cohortId"},
	{"studentProgramAssociations", "studentProgramAssociation", roster.Membership, students, programs, "studentId", "programId"},
	{"staffProgramAssociations", "staffProgramAssociation", roster.Membership, staff, programs, "staffId", "programId"},
	{"studentAcademicRecords", "studentAcademicRecord", roster.Standing, students, sessions, "studentId", "sessionId"},
	{"studentParentAssociations", "studentParentAssociation", roster.Guardian, parents, students, "parentId", "studentId"},
}

func (a association) has(link roster.Entry) bool {
	if a.kind == roster.Placement {
		return slices.Contains(a.person.kinds, link.PersonKind) && (a.person == students || (a.person == teachers) == (link.Type == "teacher"))
	}
	return slices.Contains(a.person.kinds, link.PersonKind) && slices.Contains(a.target.kinds, link.TargetKind)
}

// overlaps reports whether one record can be in both, as a teacher is also staff.
func (r *resource) overlaps(other *resource) bool {
	return slices.ContainsFunc(r.kinds, func(k roster.Kind) bool { return slices.Contains(other.kinds, k) })
}

// otherEnd returns the association's other end, or nil if it has no end at from.
func (a association) otherEnd(from *resource) *resource {
	switch {
	case from.overlaps(a.person):
		return a.target
	case from.overlaps(a.target) && a.name == "teacherSectionAssociations":
		return teachers
	case from.overlaps(a.target):
		return a.person
	}
	return nil
}

// ownedResources lists what an organization has without an association.
var ownedResources = []*resource{sections, cohorts, sessions, courses}
