package roster

import (
	"context"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Login is what a realm knows of someone, by which they are found in the roster.
type Login struct {
	Within orgs.Ref // the realm's organization
	By     Alias
	Value  string
	// Kinds are those that fit the person's roles, which matters since an export may give
	// a teacher, a pupil and a parent the same id.
	Kinds []Kind
}

// Link returns the one person in or below the organization whom a login means, or nil.
func (s *Store) Link(ctx context.Context, l Login) (*Entry, error) {
	if strings.TrimSpace(l.Value) == "" || l.Within.ID == "" {
		return nil, nil
	}
	tree, err := s.Orgs.Tree(ctx, l.Within.Tenant)
	if err != nil {
		return nil, err
	}
	candidates, err := s.lookup(ctx, l.Within.Tenant, l.By, l.Value)
	if err != nil {
		return nil, err
	}
	var fitting []Entry
	for _, e := range candidates {
		inside, _, err := s.belongs(ctx, tree, l.Within.ID, row{n: e.Key, organization: e.Organization})
		if err != nil {
			return nil, err
		}
		if inside && slices.Contains(l.Kinds, e.Kind) {
			fitting = append(fitting, e)
		}
	}
	if len(fitting) != 1 || fitting[0].Disabled {
		return nil, nil
	}
	return &fitting[0], nil
}

// Places returns the organizations in which a person, or a child of theirs, is today.
func (s *Store) Places(ctx context.Context, person Entry) (places []string, err error) {
	affiliations, err := s.affiliations(ctx, person.Key)
	for _, l := range affiliations {
		if l.current(s.Today()) && l.organization != "" && !slices.Contains(places, l.organization) {
			places = append(places, l.organization)
		}
	}
	return places, err
}
