package edfi

import (
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// stage orders records, each after what it can refer to. 0 is for those that are no part of a roster.
type stage int

const (
	stageOrganizations stage = iota + 1
	stageLookahead           // gathers what later versions say of a person outside the person's own record
	stageRecords
	stageOfferings
	stageClasses
	stageLinks
)

// kinds has the records of a roster, under their names in version 1.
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

// lookaheads has the records of later versions that must be seen before their person is written.
var lookaheads = map[string]func(*record) error{
	"StudentEducationOrganizationAssociation": (*record).keepDetails,
	"TeacherSectionAssociation":               (*record).keepTeacher,
}

// unlistedOrganizations have no place in the tree. They are skipped, with the records that they own.
var unlistedOrganizations = []string{
	"CommunityOrganization", "CommunityProvider", "EducationOrganizationNetwork", "OrganizationDepartment", "PostSecondaryInstitution",
}
