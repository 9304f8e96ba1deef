package edfi

import (
	"cmp"
	"slices"
	"strings"
)

// earlierKinds has version 1's names for the records that later versions renamed.
var earlierKinds = map[string]string{
	"Contact":                   "Parent",
	"StudentContactAssociation": "StudentParentAssociation",
	"StaffSchoolAssociation":    "TeacherSchoolAssociation",
	"StaffSectionAssociation":   "TeacherSectionAssociation",

	"StaffEducationOrganizationAssignmentAssociation": "StaffEducationOrgAssignmentAssociation",
}

// earlierNames does the same for the elements within a record.
var earlierNames = map[string]string{
	"StudentUniqueId":  "StudentUniqueStateId",
	"StaffUniqueId":    "StaffUniqueStateId",
	"ParentUniqueId":   "ParentUniqueStateId",
	"ContactUniqueId":  "ParentUniqueStateId",
	"ContactReference": "ParentReference",

	"EducationOrganizationId":        "StateOrganizationId",
	"SchoolId":                       "StateOrganizationId",
	"LocalEducationAgencyId":         "StateOrganizationId",
	"EducationServiceCenterId":       "StateOrganizationId",
	"StateEducationAgencyId":         "StateOrganizationId",
	"CommunityOrganizationId":        "StateOrganizationId",
	"CommunityProviderId":            "StateOrganizationId",
	"EducationOrganizationNetworkId": "StateOrganizationId",
	"OrganizationDepartmentId":       "StateOrganizationId",
	"PostSecondaryInstitutionId":     "StateOrganizationId",

	"ParentLocalEducationAgencyReference":       "ParentEducationAgencyReference",
	"LocalEducationAgencyCategory":              "LEACategory",
	"InstitutionTelephone":                      "Telephone",
	"EducationOrganizationIdentificationCode":   "EducationOrgIdentificationCode",
	"EducationOrganizationIdentificationSystem": "IdentificationSystem",
	"StudentIdentificationSystem":               "IdentificationSystem",
	"StaffIdentificationSystem":                 "IdentificationSystem",
	"CourseIdentificationSystem":                "IdentificationSystem",
	"IdentificationCode":                        "ID",

	"CourseCode":               "UniqueCourseId",
	"CourseIdentificationCode": "CourseCode",
	"SectionIdentifier":        "UniqueSectionCode",

	"ElectronicMailAddress":            "EmailAddress",
	"ElectronicMailType":               "EmailAddressType",
	"HighestCompletedLevelOfEducation": "HighestLevelOfEducationCompleted",
	"StudentCharacteristic":            "StudentCharacteristics",
	"Disability":                       "Disabilities",
	"CohortYear":                       "CohortYears",
	"Service":                          "Services",
}

// laterKeys has the later names of the keys that an error may name.
var laterKeys = map[string]string{
	"StudentUniqueStateId": "StudentUniqueId",
	"StaffUniqueStateId":   "StaffUniqueId",
	"ParentUniqueStateId":  "ContactUniqueId or ParentUniqueId",
	"ParentReference":      "ContactReference or ParentReference",
	"StateOrganizationId":  "its id",
	organizationKey:        "the organization's id",
	"UniqueCourseId":       "CourseCode",
	"UniqueSectionCode":    "SectionIdentifier",
}

// earlierLists has, by record, the elements that later versions repeat and version 1 wraps in a list.
var earlierLists = map[string]map[string]string{
	"School":                   {"EducationOrganizationCategory": "OrganizationCategories", "GradeLevel": "GradesOffered", "SchoolCategory": "SchoolCategories"},
	"LocalEducationAgency":     {"EducationOrganizationCategory": "OrganizationCategories"},
	"EducationServiceCenter":   {"EducationOrganizationCategory": "OrganizationCategories"},
	"StateEducationAgency":     {"EducationOrganizationCategory": "OrganizationCategories"},
	"TeacherSchoolAssociation": {"GradeLevel": "InstructionalGradeLevels", "AcademicSubject": "AcademicSubjects"},
	"Staff":                    {"Race": "Race"},

	"StudentEducationOrganizationAssociation": {"Race": "Race"},
}

// generalParts has what is known to be general within a general field. The rest, such as a
// passport's number within a name, moves to a field of its own, which is restricted.
var generalParts = []struct {
	field, rest string
	parts       []string
}{
	{"Name", "NameDetails", []string{
		"PersonalTitlePrefix", "FirstName", "MiddleName", "LastSurname", "GenerationCodeSuffix", "MaidenName", "PreferredFirstName", "PreferredLastSurname",
	}},
	{"BirthData", "BirthDetails", []string{"BirthDate"}},
}

// flags are the booleans whose names do not end in Indicator. XML may write them as 0 and 1.
var flags = []string{
	"HispanicLatinoEthnicity", "HighlyQualifiedTeacher", "StudentRecordAccess", "PrimaryContactStatus", "EmergencyContactStatus", "LivesWith",
	"LegalGuardian", "HighSchoolCourseRequirement", "OfficialAttendancePeriod", "PrimarySchool", "MultipleBirthStatus", "ServedOutsideOfRegularSession",
}

// kindOf returns version 1's name for a record.
func (v version) kindOf(name string) string {
	if v == version1 {
		return name
	}
	return earlierKind(name)
}

func earlierKind(name string) string {
	// Each type of program has an association of its own, such as StudentCTEProgramAssociation.
	if strings.HasPrefix(name, "Student") && strings.HasSuffix(name, "ProgramAssociation") {
		return "StudentProgramAssociation"
	}
	return cmp.Or(earlierKinds[name], name)
}

// spelling returns a version's own name for one of version 1's keys.
func (v version) spelling(key string) string {
	if v == version1 {
		return key
	}
	return cmp.Or(laterKeys[key], key)
}

// translate rewrites a record of versions 3 to 5 in the names and shapes of version 1.
func translate(n *node) {
	n.name = earlierKind(n.name)
	children := n.children
	n.children = nil
	for _, c := range children {
		translateElement(c)
		switch list := earlierLists[n.name][c.name]; {
		case list != "":
			n.addTo(list, c)
		case c.name == "Language":
			n.addLanguage(c)
		case c.childText("DoNotPublishIndicator") == "true":
			c.name = "Unpublished" + c.name
			n.children = append(n.children, c)
		default:
			n.children = append(n.children, c)
		}
	}
	for _, g := range generalParts {
		for _, field := range n.all(g.field) {
			parts := field.children
			field.children = nil
			for _, part := range parts {
				if slices.Contains(g.parts, part.name) {
					field.children = append(field.children, part)
				} else {
					n.addTo(g.rest, part)
				}
			}
		}
	}
}

func translateElement(n *node) {
	n.name = cmp.Or(earlierNames[n.name], n.name)
	switch {
	case strings.HasPrefix(n.text, "uri://") && strings.Contains(n.text, "#"):
		_, code, _ := strings.Cut(n.text, "#")
		n.text = strings.TrimSpace(code)
	case strings.HasSuffix(n.name, "Indicator") || slices.Contains(flags, n.name):
		n.text = cmp.Or(booleans[strings.ToLower(n.text)], n.text)
	case slices.Contains(numbers, n.name):
		if whole, fraction, _ := strings.Cut(n.text, "."); strings.Trim(fraction, "0") == "" {
			n.text = whole
		}
	}
	for _, c := range n.children {
		translateElement(c)
	}
}

var booleans = map[string]string{"0": "false", "false": "false", "1": "true", "true": "true"}

// addTo adds an item to the child with a name, which it makes if there is none.
func (n *node) addTo(name string, item *node) {
	list := n.child(name)
	if list == nil {
		list = &node{name: name}
		n.children = append(n.children, list)
	}
	list.children = append(list.children, item)
}

func (n *node) addLanguage(language *node) {
	name := cmp.Or(language.child("Language"), language)
	n.addTo("Languages", name)
	if slices.ContainsFunc(language.all("LanguageUse"), func(use *node) bool { return strings.EqualFold(use.text, "Home language") }) {
		n.addTo("HomeLanguages", name)
	}
}
