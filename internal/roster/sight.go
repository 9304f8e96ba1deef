package roster

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/roles"
)

// Viewer is who is looking.
type Viewer struct {
	Tenant string
	// Organizations bounds the view: they are those that approved the app, or an administrator's own.
	Organizations []string
	// Trusted sees all that is in them, as an app does when it acts for itself. Anyone else sees
	// what Person has a path to, and with no Person nobody.
	Trusted bool
	// Past is for one who is trusted, and adds those who have left or were never placed.
	Past   bool
	Person *Entry
	Rights []roles.Right
}

func (v Viewer) has(right roles.Right) bool { return slices.Contains(v.Rights, right) }

// MayList reports whether the viewer's rights could show anything of a kind.
func (v Viewer) MayList(kind Kind) bool {
	if kind.IsPerson() || kind.IsLink() {
		return v.has(roles.ReadGeneral) || v.has(roles.ReadStudentGeneral)
	}
	return v.has(roles.ReadPublic) || v.has(roles.ReadGeneral)
}

// paths is what a viewer's own current links lead to, within the view's bounds.
type paths struct {
	family  []int64  // themselves and their children
	joined  []int64  // what the family are members of
	classes []int64  // whose members they may see
	circles []int64  // cohorts and programs, likewise
	schools []string // organizations in which they may see everyone
}

func (v *View) findPaths(ctx context.Context) (p paths, err error) {
	if v.Trusted {
		p.schools = v.Organizations
	}
	if v.Person == nil {
		return p, nil
	}
	p.family = []int64{v.Person.Key}
	own, err := v.linksOf(ctx, v.Person.Key)
	if err != nil {
		return p, err
	}
	oversees := v.has(roles.ReadGeneral) && slices.Contains(Employees, v.Person.Kind)
	for _, l := range own {
		switch {
		case l.kind == Guardian:
			if err := v.addChild(ctx, &p, l.target); err != nil {
				return p, err
			}
		case l.kind == Placement && l.access && oversees:
			p.schools = append(p.schools, slices.DeleteFunc(v.Tree.Below(l.organization), func(id string) bool { return !v.Has(id) })...)
		case l.kind != Membership:
		case l.targetKind == Cohort || l.targetKind == Program:
			if slices.Contains(v.andAbove(), l.organization) {
				p.joined = append(p.joined, l.target)
			}
			if l.access && oversees {
				p.circles = append(p.circles, l.target)
			}
		case v.Has(l.organization):
			if p.joined = append(p.joined, l.target); l.access && oversees {
				p.classes = append(p.classes, l.target)
			}
		}
	}
	return p, nil
}

func (v *View) addChild(ctx context.Context, p *paths, child int64) error {
	theirs, err := v.linksOf(ctx, child)
	theirs = slices.DeleteFunc(theirs, func(l path) bool { return !v.Has(l.organization) || l.kind == Standing })
	if len(theirs) > 0 {
		p.family = append(p.family, child)
	}
	for _, l := range theirs {
		if l.kind == Membership {
			p.joined = append(p.joined, l.target)
		}
	}
	return err
}

type path struct {
	row
	targetKind Kind
}

func (v *View) linksOf(ctx context.Context, person int64) ([]path, error) {
	return db.All(ctx, v.s.db, func(p *path) []any { return append(p.columns(), &p.targetKind) },
		`SELECT `+rowColumns+`, COALESCE(t.kind, '') FROM roster e LEFT JOIN roster t ON t.n = e.target WHERE e.person = $1 AND `+v.current("e"), person)
}

// sight writes the SQL of one query.
type sight struct {
	*View
	db.Where
	// narrow says that the query has few candidates already, so each is tested on its own.
	// Otherwise the paths are followed outward from the viewer.
	narrow bool
}

// sees is the one place that decides who sees whom. It returns the condition on the entry e.
func (q *sight) sees(kind Kind) string {
	if !q.MayList(kind) {
		return "FALSE"
	}
	p := q.paths
	switch kind {
	case Student, Teacher, Staff:
		return q.seesPerson("e.n")
	case Parent:
		return q.among("e.n", append(q.people(), q.parents()...))
	case Placement:
		return q.seesPerson("e.person") + ` AND ` + q.owned("e", q.Organizations)
	case Standing:
		return q.seesPerson("e.person") + ` AND ` + q.owned("e", q.andAbove())
	case Guardian:
		return q.seesPerson("e.target") + ` AND ` + q.among("e.person", append(q.people(), q.parents()...))
	case Membership:
		return q.seesPerson("e.person") + ` AND ` + anyOf(q.keys("e.target", p.joined), q.owned("e", p.schools), q.inGroupOf("e.target", p.classes))
	case Class, Cohort:
		return anyOf(q.keys("e.n", p.joined), q.owned("e", p.schools))
	case Group:
		return anyOf(q.keys("e.n", p.joined), q.keys("e.target", p.classes), q.owned("e", p.schools))
	case Program:
		// A program may be the state's, and have members in a school.
		return q.owned("e", q.andAbove()) + ` AND ` +
			anyOf(q.keys("e.n", p.joined), q.tested("e", p.schools), `EXISTS (SELECT 1 FROM roster m WHERE m.target = e.n AND `+q.tested("m", p.schools)+`)`)
	case Term, Course:
		return q.owned("e", q.andAbove())
	default:
		return q.owned("e", q.Organizations)
	}
}

// source is a set of people: a column of those entries, under an alias, that meet a condition.
type source struct{ alias, column, condition string }

func (q *sight) seesPerson(n string) string { return q.among(n, q.people()) }

// people are the viewer's family, and those whom they oversee.
func (q *sight) people() []source {
	all := q.overseen()
	if len(q.paths.family) > 0 {
		all = append(all, source{"f", "n", q.keys("f.n", q.paths.family)})
	}
	if q.Trusted && q.Past {
		all = append(all, source{"o", "n", q.owned("o", q.Organizations) + ` AND o.kind IN ('student', 'teacher', 'staff', 'parent')`})
	}
	return all
}

// overseen are those to whom the viewer has an employee's path.
func (q *sight) overseen() (all []source) {
	p := q.paths
	if len(p.classes) > 0 {
		all = append(all, q.linked("l", q.keys(q.unindexed("l.target"), p.classes)))
	}
	if len(p.circles) > 0 {
		// A cohort may reach beyond the view, so its member must also be placed within it.
		all = append(all, q.linked("l", q.keys(q.unindexed("l.target"), p.circles)+
			` AND EXISTS (SELECT 1 FROM roster h WHERE h.person = l.person AND h.kind = 'placement' AND `+q.current("h")+` AND `+q.tested("h", q.Organizations)+`)`))
	}
	if len(p.schools) > 0 {
		all = append(all, q.linked("l", `l.kind = 'placement' AND `+q.owned("l", p.schools)))
	}
	return all
}

// parents are those of the overseen.
func (q *sight) parents() []source {
	return []source{q.linked("g", `g.kind = 'guardian' AND `+q.among("g.target", q.overseen())+
		` AND EXISTS (SELECT 1 FROM roster a WHERE a.n = g.person AND a.kind = 'parent')`)}
}

// linked are the people of the current links that meet a condition.
func (q *sight) linked(alias, condition string) source {
	if !q.Trusted || !q.Past {
		condition += ` AND ` + q.current(alias)
	}
	return source{alias, "person", condition}
}

// among is the condition that a person is in one of the sources.
func (q *sight) among(n string, sources []source) string {
	var parts []string
	for _, s := range sources {
		if from := fmt.Sprintf(`FROM roster %s WHERE %s`, s.alias, s.condition); q.narrow {
			parts = append(parts, fmt.Sprintf(`EXISTS (SELECT 1 %s AND %s.%s = %s)`, from, s.alias, s.column, n))
		} else {
			parts = append(parts, fmt.Sprintf(`SELECT %s.%s %s`, s.alias, s.column, from))
		}
	}
	if q.narrow || parts == nil {
		return anyOf(parts...)
	}
	// With OR in place of the union, PostgreSQL reads the whole table.
	return n + ` IN (` + strings.Join(parts, " UNION ALL ") + `)`
}

func (q *sight) inGroupOf(n string, classes []int64) string {
	if len(classes) == 0 {
		return "FALSE"
	}
	return n + ` IN (SELECT c.n FROM roster c WHERE c.kind = 'group' AND ` + q.keys("c.target", classes) + `)`
}

func (v *View) current(alias string) string {
	return fmt.Sprintf(`(%[1]s.ends = 0 OR %[1]s.ends >= %d)`, alias, v.Today)
}

func (q *sight) keys(column string, keys []int64) string {
	return db.In(q.s.db, &q.Where, column, keys)
}

// unindexed keeps a planner from starting at a column that is only to be tested.
func (q *sight) unindexed(column string) string {
	if q.narrow {
		return "+" + column
	}
	return column
}

// owned is the condition that an entry is in one of the organizations.
func (q *sight) owned(alias string, organizations []string) string {
	if q.narrow {
		return q.tested(alias, organizations)
	}
	return q.ownedBy(alias+".tenant", alias, organizations)
}

// tested is [sight.owned] where the index of organizations would be the long way round.
func (q *sight) tested(alias string, organizations []string) string {
	return q.ownedBy(alias+".tenant || ''", alias, organizations)
}

func (q *sight) ownedBy(tenant, alias string, organizations []string) string {
	if len(organizations) == 0 {
		return "FALSE"
	}
	return `(` + tenant + ` = ` + q.Arg(q.Tenant) + ` AND ` + db.In(q.s.db, &q.Where, alias+".organization", organizations) + `)`
}

// andAbove adds the organizations above the view's, whose terms and courses its classes may use.
func (v *View) andAbove() []string {
	all := slices.Clone(v.Organizations)
	for _, id := range v.Organizations {
		if o, _ := v.Tree.Get(id); !v.Has(o.Parent) {
			all = append(all, v.Tree.Above(id)...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func anyOf(conditions ...string) string {
	if conditions = slices.DeleteFunc(conditions, func(c string) bool { return c == "FALSE" }); len(conditions) == 0 {
		return "FALSE"
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}
