package admin

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

const keepMembers = 15 * time.Minute

// Member is an identity provider in a federation's aggregate.
type Member struct {
	EntityID string `json:"entity_id"`
	Name     string `json:"name"`
	Problem  string `json:"problem,omitempty" doc:"Why it cannot be used."`

	words string
}

// memberList is the members of an aggregate. It only helps to choose: a realm's provider is
// fetched afresh, and checked against its signer.
type memberList struct {
	url     string
	until   time.Time
	members []Member
}

// Federation searches the identity providers in the metadata at a URL.
func (a *Actor) Federation(ctx context.Context, url string, q db.Query) (db.Page[Member], error) {
	if err := cmp.Or(a.need(roles.ManageRealms), field.WebURL("url", url)); err != nil {
		return db.Page[Member]{}, err
	}
	c, now := a.s.memberList.Load(), a.c.Clock.Now()
	if c == nil || c.url != url || now.After(c.until) {
		doc, err := a.s.fetch(ctx, realms.Source{URL: url})
		if err != nil {
			return db.Page[Member]{}, field.Errorf("url", "cannot be used: %v", err)
		}
		c = &memberList{url: url, until: now.Add(keepMembers)}
		for _, p := range doc.IDPs {
			c.members = append(c.members, Member{p.EntityID, p.Name, cmp.Or(p.Problems...), db.Searchable(p.Name, p.EntityID)})
		}
		slices.SortFunc(c.members, func(a, b Member) int { return cmp.Compare(a.words, b.words) })
		a.s.memberList.Store(c)
	}
	return db.Slice(slices.DeleteFunc(slices.Clone(c.members), func(m Member) bool { return !q.Matches(m.words) }), q)
}
