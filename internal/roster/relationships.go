package roster

import (
	"context"
	"slices"

	"github.com/hallpass-sso/hallpass/roles"
)

// relationships is what a viewer's own current links lead to, within the view's bounds.
type relationships struct {
	selves        []int64  // their own entries
	family        []int64  // themselves and their children
	joined        []int64  // the classes, groups, cohorts and programs of the family
	classes       []int64  // classes and groups whose members they may see
	cohorts       []int64  // cohorts and programs, likewise
	organizations []string // organizations in which they may see everyone
}

func (v *View) loadRelationships(ctx context.Context) (p relationships, err error) {
	if v.Trusted {
		p.organizations = v.Organizations
	}
	if v.Person == nil {
		return p, nil
	}
	for _, self := range append([]Entry{*v.Person}, v.Also...) {
		if err := v.addOwn(ctx, &p, self); err != nil {
			return p, err
		}
	}
	return p, nil
}

func (v *View) addOwn(ctx context.Context, p *relationships, self Entry) error {
	p.selves, p.family = append(p.selves, self.Key), append(p.family, self.Key)
	own, err := v.s.currentLinks(ctx, self.Key, v.Today)
	if err != nil {
		return err
	}
	oversees := v.has(roles.ReadGeneral) && slices.Contains(Employees, self.Kind)
	for _, l := range own {
		switch {
		case l.kind == Guardian:
			if err := v.addChild(ctx, p, l.target); err != nil {
				return err
			}
		case l.kind == Placement && l.access && oversees:
			p.organizations = append(p.organizations, slices.DeleteFunc(v.Tree.Below(l.organization), func(id string) bool { return !v.Has(id) })...)
		case l.kind != Membership:
		case l.targetKind == Cohort || l.targetKind == Program:
			if _, within := slices.BinarySearch(v.withAncestors(), l.organization); within {
				p.joined = append(p.joined, l.target)
			}
			if l.access && oversees {
				p.cohorts = append(p.cohorts, l.target)
			}
		case v.Has(l.organization):
			if p.joined = append(p.joined, l.target); l.access && oversees {
				p.classes = append(p.classes, l.target)
			}
		}
	}
	return nil
}

func (v *View) addChild(ctx context.Context, p *relationships, child int64) error {
	theirs, err := v.s.currentLinks(ctx, child, v.Today)
	theirs = slices.DeleteFunc(theirs, func(l typedLink) bool { return !v.Has(l.organization) || l.kind == Standing })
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

// listWithAncestors returns, sorted, the view's organizations and those above them, whose terms and courses its classes may use.
func (v *View) listWithAncestors() []string {
	all := slices.Clone(v.Organizations)
	for _, id := range v.Organizations {
		if o, _ := v.Tree.Get(id); !v.Has(o.Parent) {
			all = append(all, v.Tree.Above(id)...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}
