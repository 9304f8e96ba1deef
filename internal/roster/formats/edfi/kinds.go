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
	places stage = iota + 1
	things
	offerings
	classes
	links
)

var kinds = map[string]struct {
	stage stage
	read  func(*record) roster.Entry
}{
	"StateEducationAgency":   {places, (*record).organization},
	"EducationServiceCenter": {places, (*record).organization},
	"LocalEducationAgency":   {places, (*record).organization},
	"School":                 {places, (*record).organization},
	"EducationOrganization":  {places, (*record).organization},

	"Student":        {things, person(roster.Student)},
	"Teacher":        {things, person(roster.Teacher)},
	"Staff":          {things, person(roster.Staff)},
	"Parent":         {things, person(roster.Parent)},
	"Session":        {things, (*record).term},
	"Course":         {things, (*record).course},
	"Program":        {things, (*record).program},
	"CourseOffering": {offerings, (*record).offering},
	"Cohort":         {offerings, (*record).cohort},
	"Section":        {classes, (*record).class},

	"StudentSchoolAssociation":               {links, (*record).studentAtSchool},
	"TeacherSchoolAssociation":               {links, (*record).teacherAtSchool},
	"StaffEducationOrgAssignmentAssociation": {links, (*record).assignment},
	"StudentSectionAssociation":              {links, (*record).studentInClass},
	"TeacherSectionAssociation":              {links, (*record).teacherInClass},
	"StudentCohortAssociation":               {links, (*record).studentInCohort},
	"StaffCohortAssociation":                 {links, (*record).staffInCohort},
	"StudentProgramAssociation":              {links, (*record).studentInProgram},
	"StaffProgramAssociation":                {links, (*record).staffInProgram},
	"StudentParentAssociation":               {links, (*record).guardian},
}

// record is an element on its way to being an entry. The first thing wrong with it is kept in problem.
type record struct {
	*node
	tenant  string
	fields  roster.Fields
	says    roster.Says
	problem error
}

func (r *record) failf(format string, args ...any) {
	if r.problem == nil {
		r.problem = fmt.Errorf(r.name+": "+format, args...)
	}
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
func (r *record) key(names ...string) string { return r.need(names[0], r.own(names...)) }

func (r *record) date(name string) roster.Date {
	day, err := roster.ParseDate(r.own(name))
	if err != nil {
		r.failf("%s: %v", name, err)
	}
	return day
}

func (r *record) flag(name string) bool {
	return strings.EqualFold(r.own(name), "true") || r.own(name) == "1"
}

func (r *record) id(collection string, keys ...string) roster.ID {
	return roster.NewID(collection, r.tenant, keys...)
}

func saying(what, key string) func() string {
	return func() string { return fmt.Sprintf("%s %q", what, key) }
}

var organizationReferences = []string{"SchoolReference", "EducationOrganizationReference", "EducationOrgReference"}

// place returns the organization that a reference names, and its id in the roster.
func (r *record) place(reference *node) (id, rosterID string) {
	id = r.need("the organization's StateOrganizationId", reference.value("StateOrganizationId"))
	return id, string(roster.OrganizationID(orgs.Ref{Tenant: r.tenant, ID: id}))
}

// owner is place for the record's own organization.
func (r *record) owner() (id, rosterID string) { return r.place(r.child(organizationReferences...)) }

// within returns the id of what a reference names by its organization and one more key.
func (r *record) within(collection string, reference *node, keyNames ...string) (roster.ID, string) {
	_, place := r.place(reference)
	key := r.need(keyNames[0], reference.value(keyNames...))
	return r.id(collection, place, key), key
}
