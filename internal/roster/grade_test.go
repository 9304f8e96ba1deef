package roster_test

import (
	"strings"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestSpellingsOfAGrade(t *testing.T) {
	t.Parallel()
	for want, spellings := range map[roster.Grade]string{
		"IT": "it,InfantToddler,Infant/toddler", "PR": "Preschool", "PK": "Pre-Kindergarten,PreKindergarten,Preschool/Prekindergarten,Pre-K",
		"TK": "TransitionalKindergarten,Transitional Kindergarten", "KG": "K,0,kindergarten", "05": "5,05,5.0,Fifth grade,Grade 5", "13": "13,Grade 13",
		"PS": "Postsecondary,PostGraduate,ps1", "UG": "Ungraded", "Other": "OTHER",
	} {
		for spelt := range strings.SplitSeq(spellings, ",") {
			must.Equal(t, spelt, roster.ParseGrades(spelt), []roster.Grade{want})
		}
	}
	for _, g := range roster.Grades {
		must.Equal(t, "its code and its name", roster.ParseGrades(string(g), g.Name()), []roster.Grade{g, g})
	}
	must.Equal(t, "what is no grade", roster.ParseGrades("", "P1", "14", "1-2", "-1", "1 0", "Year 4 Blue"), nil)
}
