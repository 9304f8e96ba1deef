package roster

import (
	"slices"
	"strconv"
	"strings"
)

// Grade is a level of schooling, by its code in OneRoster and CEDS.
type Grade string

// Grades lists every grade, lowest first.
var Grades = []Grade{
	"IT", "PR", "PK", "TK", "KG", "01", "02", "03", "04", "05", "06", "07", "08", "09", "10", "11", "12", "13", "PS", "UG", "Other",
}

var gradeNames = []string{
	"Infant/Toddler", "Preschool", "Pre-Kindergarten", "Transitional Kindergarten", "Kindergarten",
	"First Grade", "Second Grade", "Third Grade", "Fourth Grade", "Fifth Grade", "Sixth Grade",
	"Seventh Grade", "Eighth Grade", "Ninth Grade", "Tenth Grade", "Eleventh Grade", "Twelfth Grade", "Grade 13",
	"Postsecondary", "Ungraded", "Other",
}

// Name returns the grade in words.
func (g Grade) Name() string { return gradeNames[slices.Index(Grades, g)] }

var gradesBySpelling = func() map[string]Grade {
	all := map[string]Grade{
		"k": "KG", "0": "KG", "00": "KG", "prek": "PK", "preschoolprekindergarten": "PK",
		"postgraduate": "PS", "undergraduate": "PS", "graduate": "PS", "ps1": "PS", "ps2": "PS", "ps3": "PS", "ps4": "PS",
	}
	for _, g := range Grades {
		all[foldGrade(string(g))], all[foldGrade(g.Name())] = g, g
		if n, err := strconv.Atoi(string(g)); err == nil {
			all[strconv.Itoa(n)], all["grade"+strconv.Itoa(n)] = g, g
		}
	}
	return all
}()

var gradeSeparators = strings.NewReplacer(" ", "", "-", "", "/", "", "_", "")

// foldGrade keeps the separators beside digits, or "1-2" would be the twelfth grade.
func foldGrade(spelt string) string {
	spelt = strings.ToLower(strings.TrimSpace(spelt))
	if strings.ContainsAny(spelt, "0123456789") {
		return strings.Replace(strings.TrimSuffix(spelt, ".0"), "grade ", "grade", 1)
	}
	return gradeSeparators.Replace(spelt)
}

// ParseGrades reads codes, with or without their zero, and names as the formats spell them. It
// leaves out what it does not know.
func ParseGrades(spelt ...string) (grades []Grade) {
	for _, s := range spelt {
		if g, known := gradesBySpelling[foldGrade(s)]; known {
			grades = append(grades, g)
		}
	}
	return grades
}
