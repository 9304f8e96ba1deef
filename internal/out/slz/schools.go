package slz

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

var groupTypes = []orgs.Type{orgs.State, orgs.District}

// parent returns the organization above one, unless that has not approved the app.
func (c *call) parent(p roster.Place) []ref {
	return dialect.Map(c.Places([]string{p.Parent}, groupTypes...), placeRef)
}

func (c *call) schoolGroup() error {
	p, err := c.FindPlace(c.id(), groupTypes...)
	if err != nil {
		return err
	}
	var parent *ref
	if above := c.parent(p); len(above) > 0 {
		parent = &above[0]
	}
	children := func(types ...orgs.Type) []ref {
		return dialect.Map(c.Places(c.Tree.Children(p.ID), types...), placeRef)
	}
	return web.JSON(c.w, http.StatusOK, struct {
		ref
		Parent  *ref  `json:"parentSchoolGroup"`
		Groups  []ref `json:"childSchoolGroups"`
		Schools []ref `json:"childSchools"`
	}{placeRef(p), parent, children(groupTypes...), children(orgs.School)})
}

type school[Class any] struct {
	ref
	Groups  []ref   `json:"schoolGroups"`
	Classes []Class `json:"classes"`
}

func (c *call) findSchool() (roster.Place, []roster.Entry, error) {
	p, err := c.FindPlace(c.id(), orgs.School)
	if err != nil {
		return p, nil, err
	}
	classes, err := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Class}, OwnedBy: []string{p.ID}})
	return p, classes, err
}

func (c *call) school() error {
	p, classes, err := c.findSchool()
	if err != nil {
		return err
	}
	return web.JSON(c.w, http.StatusOK, school[ref]{placeRef(p), c.parent(p), dialect.Map(classes, refTo)})
}

func (c *call) fullSchool() error {
	p, classes, err := c.findSchool()
	if err != nil {
		return err
	}
	full, err := c.describeClasses(classes)
	if err != nil {
		return err
	}
	return web.JSON(c.w, http.StatusOK, school[fullClass]{placeRef(p), c.parent(p), full})
}

type group struct {
	ref
	Class    *ref     `json:"class,omitzero"`
	Students []member `json:"students"`
}

type fullClass struct {
	ref
	School   *ref     `json:"school,omitzero"`
	Groups   []group  `json:"studentGroups"`
	Students []member `json:"students"` // those in no group
	Teachers []member `json:"teachers"`
}

// describeClasses returns classes with their groups and members, in three queries however many they are.
func (c *call) describeClasses(classes []roster.Entry) ([]fullClass, error) {
	classes = append([]roster.Entry{}, classes...)
	groups, groupsErr := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Group}, Target: classes})
	both := append(slices.Clip(classes), groups...)
	links, linksErr := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Membership}, Target: both, Current: true})
	people, err := c.List(c.ctx(), roster.Query{Kinds: roster.People, MembersOf: both})
	byID, students, teachers := map[roster.ID]member{}, map[roster.ID][]member{}, map[roster.ID][]member{}
	for _, p := range people {
		byID[p.ID] = memberOf(p)
	}
	for _, l := range links {
		into := students
		if l.Access {
			into = teachers
		}
		if (l.Access || l.PersonKind == roster.Student) && !slices.Contains(into[l.Target], byID[l.Person]) {
			into[l.Target] = append(into[l.Target], byID[l.Person])
		}
	}
	return dialect.Map(classes, func(class roster.Entry) fullClass {
		full := fullClass{ref: refTo(class), Students: append([]member{}, students[class.ID]...), Teachers: append([]member{}, teachers[class.ID]...)}
		full.Groups = dialect.Map(withTarget(class, groups), func(g roster.Entry) group {
			full.Students = slices.DeleteFunc(full.Students, func(m member) bool { return slices.Contains(students[g.ID], m) })
			return group{ref: refTo(g), Students: append([]member{}, students[g.ID]...)}
		})
		return full
	}), cmp.Or(groupsErr, linksErr, err)
}

func (c *call) class() error {
	e, err := c.Get(c.ctx(), c.id(), roster.Class)
	if err != nil {
		return err
	}
	full, err := c.describeClasses([]roster.Entry{e})
	if err != nil {
		return err
	}
	full[0].School = new(placeRef(c.Place(e.Organization)))
	return web.JSON(c.w, http.StatusOK, full[0])
}

func (c *call) studentGroup() error {
	e, err := c.Get(c.ctx(), c.id(), roster.Group)
	if err != nil {
		return err
	}
	class, classErr := c.Get(c.ctx(), e.Target, roster.Class)
	students, err := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Student}, MembersOf: []roster.Entry{e}})
	if err = cmp.Or(classErr, err); err != nil {
		return err
	}
	return web.JSON(c.w, http.StatusOK, group{refTo(e), new(refTo(class)), dialect.Map(students, memberOf)})
}
