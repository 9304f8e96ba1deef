package admin

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/recentlogins"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/secret"
	"github.com/hallpass-sso/hallpass/roles"
)

const (
	maxRecent  = 5000 // the most that role groups are tried against
	maxEffects = 100
)

// RoleGroups is a realm's groups with their version.
type RoleGroups struct {
	Groups  roles.Groups `json:"groups"`
	Version string       `json:"version" doc:"Of the groups that were read. Saving fails if they have changed since."`
}

func versioned(groups roles.Groups) RoleGroups {
	return RoleGroups{groups, string(secret.Sum(fmt.Sprintf("%q", groups)))[:16]}
}

// RoleGroups returns a realm's role groups.
func (a *Actor) RoleGroups(ctx context.Context, realm string) (RoleGroups, error) {
	r, err := a.realm(ctx, realm, roles.ManageRoleGroups)
	return versioned(r.RoleGroups), err
}

// SetRoleGroups replaces a realm's groups, if they are still of the version that was read.
func (a *Actor) SetRoleGroups(ctx context.Context, realm string, to RoleGroups) error {
	return a.change(ctx, func(ctx context.Context) error {
		before, err := a.realm(ctx, realm, roles.ManageRoleGroups)
		if err != nil {
			return err
		}
		if versioned(before.RoleGroups).Version != to.Version {
			return refusal.Conflict.Because("Someone else has changed these role groups since you opened them. Nothing of yours was saved.")
		}
		return a.saveRealm(ctx, changed, before, RealmPatch{RoleGroups: &to.Groups}.applyTo(before))
	})
}

func (a *Actor) recentPeople(ctx context.Context, realm string) (roles.Groups, []recentlogins.Person, error) {
	r, err := a.realm(ctx, realm, roles.ManageRoleGroups)
	if err != nil {
		return nil, nil, err
	}
	latest, err := a.c.RecentLogins.Latest(ctx, realm, maxRecent)
	return r.RoleGroups, latest, err
}

// SeenRole is a role that a realm's provider has lately asserted.
type SeenRole struct {
	Role    string `json:"role"`
	People  int    `json:"people"`
	Matched bool   `json:"matched" doc:"Some role group names it."`
}

// SeenRoles lists the roles in a realm's recent logins: first those that match no group, then the most common.
func (a *Actor) SeenRoles(ctx context.Context, realm string, q db.Query) (db.Page[SeenRole], error) {
	groups, latest, err := a.recentPeople(ctx, realm)
	if err != nil {
		return db.Page[SeenRole]{}, err
	}
	seen := map[string]*SeenRole{}
	for _, p := range latest {
		for _, role := range p.Roles {
			key := strings.ToLower(role)
			if seen[key] == nil {
				matched, _ := groups.Match([]string{role})
				seen[key] = &SeenRole{Role: role, Matched: len(matched) > 0}
			}
			seen[key].People++
		}
	}
	var unmatched, matched []SeenRole
	for _, r := range slices.SortedFunc(maps.Values(seen), func(a, b *SeenRole) int { return cmp.Or(b.People-a.People, cmp.Compare(a.Role, b.Role)) }) {
		switch {
		case !q.Matches(db.Searchable(r.Role)):
		case r.Matched:
			matched = append(matched, *r)
		default:
			unmatched = append(unmatched, *r)
		}
	}
	return db.Slice(append(unmatched, matched...), q)
}

// Preview is what other role groups would mean for a realm's recent people.
type Preview struct {
	People   int      `json:"people" doc:"How many were tried: the latest 5,000 at most."`
	Affected int      `json:"affected"`
	Refused  int      `json:"refused" doc:"How many could no longer sign in."`
	Effects  []Effect `json:"effects" doc:"For up to 100 of them, the worst off first."`
}

// Effect is the difference for one person.
type Effect struct {
	UserID  string        `json:"user_id"`
	Name    string        `json:"name"`
	Gains   []roles.Right `json:"gains"`
	Loses   []roles.Right `json:"loses"`
	Refused bool          `json:"refused"`
}

// PreviewRoleGroups tries groups against a realm's recent people, and changes nothing.
func (a *Actor) PreviewRoleGroups(ctx context.Context, realm string, groups roles.Groups) (Preview, error) {
	present, latest, err := a.recentPeople(ctx, realm)
	if err = cmp.Or(err, groups.Check()); err != nil {
		return Preview{}, err
	}
	without := func(rights, others []roles.Right) []roles.Right {
		return slices.DeleteFunc(slices.Clone(rights), func(r roles.Right) bool { return slices.Contains(others, r) })
	}
	var refused, others []Effect
	for _, p := range latest {
		_, before := present.Match(p.Roles)
		_, after := groups.Match(p.Roles)
		switch e := (Effect{p.UserID, p.Name, without(after, before), without(before, after), len(after) == 0}); {
		case slices.Equal(before, after):
		case e.Refused:
			refused = append(refused, e)
		default:
			others = append(others, e)
		}
	}
	slices.SortStableFunc(others, func(a, b Effect) int { return len(b.Loses) - len(a.Loses) })
	effects := slices.Concat(refused, others)
	return Preview{len(latest), len(effects), len(refused), effects[:min(len(effects), maxEffects)]}, nil
}
