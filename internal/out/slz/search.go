package slz

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

var (
	belowSchool = []string{"students", "student-groups", "classes"}
	fromSchool  = []string{"schools", "school-groups"}
)

// found has a list for each type that was searched.
type found struct {
	Students     []member `json:"students,omitzero"`
	Groups       []ref    `json:"studentGroups,omitzero"`
	Classes      []ref    `json:"classes,omitzero"`
	Schools      []ref    `json:"schools,omitzero"`
	SchoolGroups []ref    `json:"schoolGroups,omitzero"`
}

type search struct {
	words        string
	user, school roster.ID
	types        []string
	found        found
}

func readSearch(form url.Values) (*search, error) {
	s := &search{words: form.Get("q"), user: roster.ID(form.Get("user-identifier")), school: roster.ID(form.Get("school-identifier"))}
	if len(text.Words(s.words)) == 0 {
		return nil, refusal.BadRequest.Because("q is required")
	}
	if s.types = strings.FieldsFunc(form.Get("types"), func(r rune) bool { return r == ',' || r == ' ' }); len(s.types) == 0 {
		if s.types = fromSchool; s.school != "" {
			s.types = slices.Concat(belowSchool, fromSchool)
		}
	}
	for _, t := range s.types {
		if !slices.Contains(belowSchool, t) && !slices.Contains(fromSchool, t) {
			return nil, refusal.BadRequest.Because("the type %q is not one of %s", t, slices.Concat(belowSchool, fromSchool))
		}
		if s.school == "" && slices.Contains(belowSchool, t) {
			return nil, refusal.BadRequest.Because("school-identifier is required to search for %s", t)
		}
	}
	return s, nil
}

func (a API) search(w http.ResponseWriter, r *http.Request) error {
	s, badSearch := readSearch(r.Form)
	var err error
	switch {
	case badSearch != nil:
		_, err = a.Tokens.Authenticate(r)
		err = cmp.Or(err, badSearch)
	case s.user == "" && s.school == "":
		s.add(found{})
		err = a.inEachTenant(w, r, func(c *call) (bool, error) { return false, s.run(c) })
	default:
		err = a.inOwningTenant(s.asUser)(w, r)
	}
	if err != nil {
		return err
	}
	return web.JSON(w, http.StatusOK, s.found)
}

// asUser narrows the app's view to what the named user may see.
func (s *search) asUser(c *call) error {
	if s.user == "" {
		return s.run(c)
	}
	e, err := c.Get(c.ctx(), s.user, roster.People...)
	if err != nil {
		return err
	}
	all, err := c.Whereabouts(c.ctx(), e)
	role, _ := c.roleOf(e, all[e.ID])
	s.types = slices.DeleteFunc(slices.Clone(s.types), func(t string) bool {
		return (t == "school-groups" && role != "gadmin") || (t == "schools" && role != "gadmin" && role != "sadmin")
	})
	viewer := c.Viewer
	viewer.Trusted, viewer.Person = false, &e
	return cmp.Or(err, c.Roster.Read(c.ctx(), viewer, func(_ context.Context, v *roster.View) error { return s.run(&call{c.API, v, c.w, c.r}) }))
}

func (s *search) run(c *call) (err error) {
	var school roster.Place
	if s.school != "" {
		if school, err = c.FindPlace(s.school, orgs.School); err != nil {
			return err
		}
	}
	entries := func(name string, q roster.Query, kind roster.Kind) []roster.Entry {
		if !slices.Contains(s.types, name) || err != nil {
			return nil
		}
		var all []roster.Entry
		q.Kinds, q.Search = []roster.Kind{kind}, s.words
		all, err = c.List(c.ctx(), q)
		return all
	}
	places := func(types ...orgs.Type) []ref {
		return dialect.Map(slices.DeleteFunc(c.Places(c.Organizations, types...), func(p roster.Place) bool {
			return !c.Oversees(p.ID) || !roster.Facts{Name: p.Name}.Matches(s.words)
		}), placeRef)
	}
	here := []string{school.ID}
	s.add(found{
		Students: dialect.Map(entries("students", roster.Query{PlacedIn: here}, roster.Student), memberOf),
		Groups:   dialect.Map(entries("student-groups", roster.Query{OwnedBy: here}, roster.Group), refTo),
		Classes:  dialect.Map(entries("classes", roster.Query{OwnedBy: here}, roster.Class), refTo),
		Schools:  places(orgs.School), SchoolGroups: places(groupTypes...),
	})
	return err
}

func (s *search) add(more found) {
	appendIf(slices.Contains(s.types, "students"), &s.found.Students, more.Students)
	appendIf(slices.Contains(s.types, "student-groups"), &s.found.Groups, more.Groups)
	appendIf(slices.Contains(s.types, "classes"), &s.found.Classes, more.Classes)
	appendIf(slices.Contains(s.types, "schools"), &s.found.Schools, more.Schools)
	appendIf(slices.Contains(s.types, "school-groups"), &s.found.SchoolGroups, more.SchoolGroups)
}

func appendIf[T any](wanted bool, list *[]T, more []T) {
	if wanted {
		*list = append(append([]T{}, *list...), more[:min(len(more), roster.MaxFound-len(*list))]...)
	}
}
