// Package gradelevels keeps what each tenant calls its years of school.
package gradelevels

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const maxSystems = 20

// Years lists the grades that a system can name: PK, KG, and 01 to 12.
var Years = []roster.Grade{"PK", "KG", "01", "02", "03", "04", "05", "06", "07", "08", "09", "10", "11", "12"}

// FirstYear returns the first of the grades that is among [Years].
func FirstYear(grades []roster.Grade) (roster.Grade, bool) {
	for _, g := range grades {
		if slices.Contains(Years, g) {
			return g, true
		}
	}
	return "", false
}

// System is one way to name the years of school, such as a country's.
type System struct {
	Code    string  `json:"code" yaml:"code"`
	Name    string  `json:"name" yaml:"name"`
	Default bool    `json:"default" required:"false" yaml:"default,omitempty" doc:"The tenant's students are described in it."`
	Grades  []Local `json:"grades" yaml:"grades"`
}

// Local is a grade in a system.
type Local struct {
	Grade roster.Grade `json:"grade" yaml:"grade" doc:"PK, KG, or 01 to 12."`
	Code  string       `json:"code" yaml:"code"`
	Name  string       `json:"name" yaml:"name"`
}

// Short returns a grade's code without padding: PK, K, or 1 to 12.
func Short(g roster.Grade) string { return strings.TrimPrefix(strings.TrimSuffix(string(g), "G"), "0") }

// Local returns a grade in the system, or as it is usually called if the system lacks it.
func (s System) Local(g roster.Grade) Local {
	if i := slices.IndexFunc(s.Grades, func(l Local) bool { return l.Grade == g }); i >= 0 {
		return s.Grades[i]
	}
	return Local{g, Short(g), g.Name()}
}

// BuiltIn returns the systems that every tenant has, unless it has its own with the same code.
func BuiltIn() Systems {
	us, aus := System{Code: "US", Name: "United States"}, System{Code: "AUS", Name: "Australia"}
	for _, g := range Years {
		us.Grades, aus.Grades = append(us.Grades, us.Local(g)), append(aus.Grades, Local{g, Short(g), "Year " + Short(g)})
	}
	aus.Grades[0], aus.Grades[1] = Local{"PK", "P", "Preschool"}, Local{"KG", "F", "Foundation"}
	return Systems{us, aus}
}

// Systems is the grade systems that a tenant has defined.
type Systems []System

// Find returns the system with a code, in any case.
func (all Systems) Find(code string) (System, bool) {
	if i := slices.IndexFunc(all, func(s System) bool { return strings.EqualFold(s.Code, code) }); i >= 0 {
		return all[i], true
	}
	return System{}, false
}

// WithBuiltIn adds the built-in systems that the tenant has not replaced.
func (all Systems) WithBuiltIn() Systems {
	return slices.Concat(all, slices.DeleteFunc(BuiltIn(), func(s System) bool { _, replaced := all.Find(s.Code); return replaced }))
}

// Default returns the system in which students are described.
func (all Systems) Default() System {
	if i := slices.IndexFunc(all, func(s System) bool { return s.Default }); i >= 0 {
		return all[i]
	}
	us, _ := all.WithBuiltIn().Find("US")
	return us
}

// Check returns the first thing wrong with a system.
func (s System) Check() error {
	err := cmp.Or(field.ID("code", s.Code), field.Text("name", s.Name))
	for i, l := range s.Grades {
		at := field.Item("grades", i)
		if !slices.Contains(Years, l.Grade) || s.Local(l.Grade) != l {
			err = cmp.Or(err, field.Errorf(at+".grade", "must be one of %s, each once", Years))
		}
		err = cmp.Or(err, field.Text(at+".code", l.Code), field.Text(at+".name", l.Name))
	}
	return err
}

func (all Systems) check() error {
	if len(all) > maxSystems {
		return field.Errorf("grade_systems", "must be at most %d", maxSystems)
	}
	for i, s := range all {
		at := field.Item("grade_systems", i)
		if bad, ok := errors.AsType[*field.Error](s.Check()); ok {
			return field.Errorf(at+"."+bad.Path, "%s", bad.Message)
		}
		if _, twice := all[:i].Find(s.Code); twice {
			return field.Errorf(at+".code", "%q is there twice", s.Code)
		}
		if s.Default && all.Default().Code != s.Code {
			return field.Errorf(at+".default", "must be set on one system only")
		}
	}
	return nil
}

// Store keeps tenants' grade systems.
type Store struct{ DB *db.DB }

// Get returns the systems that a tenant has defined.
func (s *Store) Get(ctx context.Context, tenant string) (Systems, error) {
	all, err := db.One(ctx, s.DB, func(all *Systems) []any { return []any{db.JSON(all)} }, `SELECT systems FROM grade_systems WHERE tenant = $1`, tenant)
	if errors.Is(err, db.ErrNotFound) {
		return Systems{}, nil
	}
	return all, err
}

// Save checks a tenant's systems, and replaces the stored ones.
func (s *Store) Save(ctx context.Context, tenant string, all Systems) error {
	if err := all.check(); err != nil {
		return err
	}
	return s.DB.Exec(ctx, `INSERT INTO grade_systems (tenant, systems) VALUES ($1, $2) ON CONFLICT (tenant) DO UPDATE SET systems = $2`, tenant, db.JSON(&all))
}
