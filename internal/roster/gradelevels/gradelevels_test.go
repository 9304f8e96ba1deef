package gradelevels_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

var england = gradelevels.System{Code: "ENG", Name: "England", Grades: []gradelevels.Local{{Grade: "KG", Code: "R", Name: "Reception"}}}

func changed(change func(*gradelevels.System)) gradelevels.System {
	s := england
	change(&s)
	return s
}

func TestATenantsSystemsComeBeforeTheBuiltInOnes(t *testing.T) {
	t.Parallel()
	ownUS := changed(func(s *gradelevels.System) { s.Code = "us" })
	for want, own := range map[string]gradelevels.Systems{
		"K": {england}, "R": {ownUS},
	} {
		must.Equal(t, "kindergarten with no default", own.Default().Local("KG").Code, want)
	}
	chosen := gradelevels.Systems{changed(func(s *gradelevels.System) { s.Default = true })}
	must.Equal(t, "a grade that the default lacks", chosen.Default().Local("03"), gradelevels.Local{Grade: "03", Code: "3", Name: "Third Grade"})
	must.Equal(t, "the default", chosen.Default().Code, "ENG")
	must.Equal(t, "systems, with one replaced", len(gradelevels.Systems{ownUS}.WithBuiltIn()), 2)
}

func TestAWrongSystemIsNotSaved(t *testing.T) {
	t.Parallel()
	store, ctx := gradelevels.Store{DB: testroster.New(t).Main}, t.Context()
	must.OK(t, store.Save(ctx, "west", gradelevels.Systems{england}))
	withGrades := func(grades ...gradelevels.Local) gradelevels.Systems {
		return gradelevels.Systems{changed(func(s *gradelevels.System) { s.Grades = grades })}
	}
	asDefault := func(code string) gradelevels.System {
		return changed(func(s *gradelevels.System) { s.Code, s.Default = code, true })
	}
	for path, systems := range map[string]gradelevels.Systems{
		"grade_systems":                  slices.Repeat(gradelevels.Systems{england}, 21),
		"grade_systems.0.name":           {changed(func(s *gradelevels.System) { s.Name = "" })},
		"grade_systems.0.grades.0.grade": withGrades(gradelevels.Local{Grade: "13", Code: "U", Name: "Upper"}),
		"grade_systems.0.grades.1.grade": withGrades(england.Grades[0], gradelevels.Local{Grade: "KG", Code: "N", Name: "Nursery"}),
		"grade_systems.0.grades.0.code":  withGrades(gradelevels.Local{Grade: "01", Name: "Year 1"}),
		"grade_systems.1.code":           {england, changed(func(s *gradelevels.System) { s.Code = "eng" })},
		"grade_systems.1.default":        {asDefault("A"), asDefault("B")},
	} {
		bad, ok := errors.AsType[*field.Error](store.Save(ctx, "west", systems))
		if !ok || bad.Path != path {
			t.Errorf("got %v, want an error at %s", bad, path)
		}
	}
	stored, err := store.Get(ctx, "west")
	must.OK(t, err)
	must.Equal(t, "stored", stored, gradelevels.Systems{england})
}
