package edfi

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

var (
	// repeatable elements are lists even where there is only one.
	repeatable = []string{
		"Address", "Telephone", "ElectronicMail", "OtherName", "Credentials", "Services", "Disabilities", "CourseCode", "StudentCharacteristics",
		"StudentIdentificationCode", "StaffIdentificationCode", "EducationOrgIdentificationCode",
	}
	// wrappers are elements that hold nothing but a list.
	wrappers = []string{
		"Race", "OrganizationCategories", "GradesOffered", "SchoolCategories", "InstructionalGradeLevels", "AcademicSubjects",
		"Section504Disabilities", "Languages", "HomeLanguages",
	}
	numbers = []string{
		"SequenceOfCourse", "NumberOfParts", "TotalInstructionalDays", "ContactPriority", "YearsOfPriorProfessionalExperience", "YearsOfPriorTeachingExperience",
	}
	// general lists what READ_GENERAL shows of a person or a link. All else is restricted, so a field that
	// some state has added is too.
	general = []string{
		"studentUniqueStateId", "staffUniqueStateId", "teacherUniqueStateId", "parentUniqueStateId", "loginId", "name", "otherName", "sex", "birthData", "birthDate",
		"address", "telephone", "electronicMail", "profileThumbnail", "hispanicLatinoEthnicity", "oldEthnicity", "race", "languages", "homeLanguages",
		"limitedEnglishProficiency", "cohortYears", "learningStyles", "highestLevelOfEducationCompleted", "yearsOfPriorProfessionalExperience",
		"yearsOfPriorTeachingExperience", "credentials", "highlyQualifiedTeacher",

		"schoolYear", "entryDate", "entryGradeLevel", "exitWithdrawDate", "beginDate", "endDate", "homeroomIndicator", "classroomPosition", "programAssignment",
		"instructionalGradeLevels", "academicSubjects", "staffClassification", "positionTitle", "studentRecordAccess", "relation", "primaryContactStatus",
		"emergencyContactStatus", "contactPriority",
	}
)

// lowerCamel turns LEACategory into leaCategory.
func lowerCamel(name string) string {
	end := strings.IndexFunc(name, unicode.IsLower)
	if end < 0 {
		return strings.ToLower(name)
	}
	if end > 1 {
		end--
	}
	return strings.ToLower(name[:end]) + name[end:]
}

// fields returns all that an element says, but for its references.
func (n *node) fields() roster.Fields {
	f := roster.Fields{}
	for _, a := range n.attributes {
		f[lowerCamel(a.Name.Local)] = (&node{text: a.Value}).json()
	}
	named := map[string][]json.RawMessage{}
	for _, c := range n.children {
		if !strings.HasSuffix(c.name, "Reference") {
			named[c.name] = append(named[c.name], c.json())
		}
	}
	for name, values := range named {
		if len(values) > 1 || slices.Contains(repeatable, name) {
			roster.Set(f, lowerCamel(name), values)
		} else {
			roster.Set(f, lowerCamel(name), values[0])
		}
	}
	return f
}

var wholeNumber = regexp.MustCompile(`^(0|[1-9]\d{0,8})$`)

func (n *node) json() (raw json.RawMessage) {
	switch {
	case slices.Contains(wrappers, n.name):
		raw, _ = json.Marshal(n.texts()) // strings, like all here, always marshal
	case len(n.children) > 0:
		raw, _ = json.Marshal(n.fields())
	case isFlag(n.name) && (n.text == "true" || n.text == "false"), slices.Contains(numbers, n.name) && wholeNumber.MatchString(n.text):
		raw = json.RawMessage(n.text)
	default:
		raw, _ = json.Marshal(n.text)
	}
	return raw
}

// isFlag keeps a person who is called "true" from becoming a boolean.
func isFlag(name string) bool {
	return !slices.ContainsFunc([]string{"Name", "Surname", "Id", "ID", "Code", "Title"}, func(end string) bool { return strings.HasSuffix(name, end) })
}

// partition separates the fields with one of the names from the rest.
func partition(all roster.Fields, names []string) (named, rest roster.Fields) {
	named, rest = roster.Fields{}, roster.Fields{}
	for name, value := range all {
		if slices.Contains(names, name) {
			named[name] = value
		} else {
			rest[name] = value
		}
	}
	return named, rest
}
