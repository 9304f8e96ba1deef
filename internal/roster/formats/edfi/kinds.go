package edfi

import (
	"fmt"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// stage orders records, each after what it can refer to. 0 is for those that are no part of a roster.
type stage int

const (
	stageOrganizations stage = iota + 1
	stageRecords
	stageOfferings
	stageClasses
	stageLinks
)

var kinds = map[string]struct {
	stage stage
	read  func(*record) roster.Entry
}{
	"StateEducationAgency":   {stageOrganizations, (*record).organization},
	"EducationServiceCenter": {stageOrganizations, (*record).organization},
	"LocalEducationAgency":   {stageOrganizations, (*record).organization},
	"School":                 {stageOrganizations, (*record).organization},
	"EducationOrganization":  {stageOrganizations, (*record).organization},

	"Student":        {stageRecords, person(roster.Student)},
	"Teacher":        {stageRecords, person(roster.Teacher)},
	"Staff":          {stageRecords, person(roster.Staff)},
	"Parent":         {stageRecords, person(roster.Parent)},
	"Session":        {stageRecords, (*record).term},
	"Course":         {stageRecords, (*record).course},
	"Program":        {stageRecords, (*record).program},
	"CourseOffering": {stageOfferings, (*record).offering},
	"Cohort":         {stageOfferings, (*record).cohort},
	"Section":        {stageClasses, (*record).class},

	"StudentSchoolAssociation":               {stageLinks, (*record).studentAtSchool},
	"TeacherSchoolAssociation":               {stageLinks, (*record).teacherAtSchool},
	"StaffEducationOrgAssignmentAssociation": {stageLinks, (*record).assignment},
	"StudentSectionAssociation":              {stageLinks, (*record).studentInClass},
	"TeacherSectionAssociation":              {stageLinks, (*record).teacherInClass},
	"StudentCohortAssociation":               {stageLinks, (*record).studentInCohort},
	"StaffCohortAssociation":                 {stageLinks, (*record).staffInCohort},
	"StudentProgramAssociation":              {stageLinks, (*record).studentInProgram},
	"StaffProgramAssociation":                {stageLinks, (*record).staffInProgram},
	"StudentParentAssociation":               {stageLinks, (*record).guardian},
}

// record is an element that is being converted to an entry. The first thing wrong with it is kept in problem.
type record struct {
	*node
	file    string
	line    int
	remarks *remarks
	tenant  string
	fields  roster.Fields
	labels  roster.ReferenceLabels
	problem error
}

func (r *record) failf(format string, args ...any) {
	if r.problem == nil {
		r.problem = fmt.Errorf(r.name+": "+format, args...)
	}
}

func (r *record) remarkf(format string, args ...any) {
	r.remarks.add(roster.Faultf(r.file, r.line, format, args...))
}

func (r *record) need(what, value string) string {
	if value == "" {
		r.failf("%s is missing", what)
	} else if len(value) > maxText {
		r.failf("%s is over the limit of %d bytes", what, maxText)
	}
	return value
}

// key returns the text of a child that must be there.
func (r *record) key(names ...string) string { return r.need(names[0], r.childText(names...)) }

func (r *record) date(name string) roster.Date {
	day, err := roster.ParseDate(r.childText(name))
	if err != nil {
		r.failf("%s: %v", name, err)
	}
	return day
}

func (r *record) flag(name string) bool {
	return strings.EqualFold(r.childText(name), "true") || r.childText(name) == "1"
}

func (r *record) id(collection string, keys ...string) roster.ID {
	return roster.NewID(collection, r.tenant, keys...)
}

var organizationReferences = []string{"SchoolReference", "EducationOrganizationReference", "EducationOrgReference"}

// place returns the organization that a reference names, and its id in the roster.
func (r *record) place(reference *node) (id, rosterID string) {
	id = r.need("the organization's StateOrganizationId", reference.value("StateOrganizationId"))
	return id, string(roster.OrganizationID(orgs.Ref{Tenant: r.tenant, ID: id}))
}

// owner is [record.place] for the record's own organization.
func (r *record) owner() (id, rosterID string) { return r.place(r.child(organizationReferences...)) }

// within returns the id of what a reference names by its organization and one more key.
func (r *record) within(collection string, reference *node, keyNames ...string) (roster.ID, string) {
	_, place := r.place(reference)
	key := r.need(keyNames[0], reference.value(keyNames...))
	return r.id(collection, place, key), key
}
