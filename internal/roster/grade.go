package roster

import (
	"slices"
	"strings"
)

// Grade is a year of school: PK, KG, or 01 to 12.
type Grade string

// Grades lists every grade, lowest first.
var Grades = []Grade{"PK", "KG", "01", "02", "03", "04", "05", "06", "07", "08", "09", "10", "11", "12"}

var gradeNames = []string{
	"Pre-Kindergarten", "Kindergarten", "First Grade", "Second Grade", "Third Grade", "Fourth Grade", "Fifth Grade", "Sixth Grade",
	"Seventh Grade", "Eighth Grade", "Ninth Grade", "Tenth Grade", "Eleventh Grade", "Twelfth Grade",
}

// Name returns the grade in words.
func (g Grade) Name() string { return gradeNames[slices.Index(Grades, g)] }

// ParseGrades reads codes, with or without their zero, and names. It leaves out what is no grade
// of school, such as "Postsecondary".
func ParseGrades(spelt ...string) (grades []Grade) {
	for _, s := range spelt {
		switch s = strings.ToUpper(s); s {
		case "K":
			s = "KG"
		case "PRESCHOOL/PREKINDERGARTEN":
			s = "PK"
		}
		for i, g := range Grades {
			if s == string(g) || "0"+s == string(g) || strings.EqualFold(s, gradeNames[i]) {
				grades = append(grades, g)
			}
		}
	}
	return grades
}
