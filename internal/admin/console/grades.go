package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
)

func (r routes) gradeSystems() { r.form("/grade-systems/{id}", gradeSystemPage, saveGradeSystem) }

// gradeSystemPage has a tab for each of a tenant's systems. Saving one under another code adds that.
func gradeSystemPage(v *request) (page, error) {
	own, err := v.GradeSystems(v.ctx(), v.id())
	all, here := own.WithBuiltIn(), route("grade-systems", v.id())
	shown, ok := all.Find(v.param("code"))
	if !ok {
		shown = own.Default()
	}
	p := page{Title: "Grade systems", Lead: "What " + v.id() + " calls its years of school, as apps written for Scholastic Learning Zone are told."}
	for _, s := range all {
		p.Tabs = append(p.Tabs, link{Label: s.Name, To: web.WithQuery(here, url.Values{"code": {s.Code}}), Current: s.Code == shown.Code})
	}
	var lines []string
	for _, l := range shown.Grades {
		lines = append(lines, string(l.Grade)+", "+l.Code+", "+l.Name)
	}
	f := &form{Action: here, Submit: submitAs("Save"), Fields: []*input{
		{Name: "code", Label: "Code", Value: shown.Code, Hint: "Change it to add another system."},
		{Name: "name", Label: "Name", Value: shown.Name},
		{Name: "grades", Label: "Grades", Kind: "textarea", Rows: len(gradelevels.Years), Value: strings.Join(lines, "\n"), Hint: "On each line: PK, KG or 01 to 12, your code, your name."},
		toggle("default", "Students", "Describe them in this system", shown.Code == own.Default().Code),
	}}
	if _, isOwn := own.Find(shown.Code); isOwn {
		f.Submit = append(f.Submit, submit{Label: "Remove", Value: "remove", Style: "danger"})
	}
	p.Sections = []section{{Form: f}}
	return p, err
}

func saveGradeSystem(v *request) (page, error) {
	if _, err := v.GradeSystems(v.ctx(), v.id()); err != nil {
		return page{}, err
	}
	system := gradelevels.System{Code: v.text("code"), Name: v.text("name"), Default: v.checked("default")}
	for _, line := range v.lines("grades") {
		parts := append(strings.SplitN(line, ",", 3), "", "")
		grade := cmp.Or(roster.ParseGrades(strings.TrimSpace(parts[0]))...)
		system.Grades = append(system.Grades, gradelevels.Local{Grade: grade, Code: strings.TrimSpace(parts[1]), Name: strings.TrimSpace(parts[2])})
	}
	if err := system.Check(); err != nil {
		return page{}, err
	}
	err := v.EditGradeSystems(v.ctx(), v.id(), func(all gradelevels.Systems) gradelevels.Systems {
		if all = slices.DeleteFunc(all, func(s gradelevels.System) bool { return strings.EqualFold(s.Code, system.Code) }); v.text("do") == "remove" {
			return all
		}
		for i := range all {
			all[i].Default = all[i].Default && !system.Default
		}
		return append(all, system)
	})
	return done(err, "saved", web.WithQuery(route("grade-systems", v.id()), url.Values{"code": {system.Code}}))
}
