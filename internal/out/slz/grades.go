package slz

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
)

type grade struct {
	Code      string `json:"scholasticGradeCode"`
	Name      string `json:"scholasticGradeName"`
	LocalCode string `json:"localGradeCode"`
	LocalName string `json:"localGradeName"`
}

func gradeFrom(l gradelevels.Local) grade {
	return grade{gradelevels.Short(l.Grade), l.Grade.Name(), l.Code, l.Name}
}

type studentsGrade struct {
	grade
	System string `json:"localGradeSystemCode"`
}

func (c *call) gradeOf(held []roster.Grade) (*studentsGrade, error) {
	year, ok := gradelevels.FirstYear(held)
	if !ok {
		return nil, nil
	}
	systems, err := c.Grades.Get(c.ctx(), c.Tenant)
	system := systems.Default()
	return &studentsGrade{gradeFrom(system.Local(year)), system.Code}, err
}

// gradeSystem answers from the first of the app's tenants that defines the code, or else the built-in systems.
func (a API) gradeSystem(w http.ResponseWriter, r *http.Request) error {
	_, tenants, err := a.tenants(r)
	var all gradelevels.Systems
	for _, tenant := range tenants {
		own, ownErr := a.Grades.Get(r.Context(), tenant)
		all, err = append(all, own...), cmp.Or(err, ownErr)
	}
	if err != nil {
		return err
	}
	system, ok := all.WithBuiltIn().Find(r.PathValue("code"))
	if !ok {
		return refusal.NotFound.Because("there is no grade system %q", r.PathValue("code"))
	}
	return web.JSON(w, http.StatusOK, struct {
		Code   string  `json:"code"`
		Name   string  `json:"name"`
		Grades []grade `json:"grades"`
	}{system.Code, system.Name, dialect.Map(system.Grades, gradeFrom)})
}

func (c *call) schoolGrade() error {
	wanted, ok := gradelevels.FirstYear(roster.ParseGrades(c.r.PathValue("grade")))
	if !ok {
		return refusal.NotFound.Because("%q is not PK, K, or 1 to 12", c.r.PathValue("grade"))
	}
	p, err := c.FindPlace(c.id(), orgs.School)
	if err != nil {
		return err
	}
	students, listErr := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Student}, PlacedIn: []string{p.ID}})
	all, err := c.Whereabouts(c.ctx(), students...)
	if err = cmp.Or(listErr, err); err != nil {
		return err
	}
	students = slices.DeleteFunc(students, func(e roster.Entry) bool { return !slices.Contains(all[e.ID].Grades, wanted) })
	return web.JSON(c.w, http.StatusOK, dialect.Map(students, memberOf))
}
