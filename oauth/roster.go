package oauth

import (
	"cmp"
	"context"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// rosterClaims is what the scope roster adds to userinfo. It is empty for someone who is not in the roster.
type rosterClaims struct {
	ID      roster.ID `json:"roster_id,omitempty"`
	Schools []school  `json:"schools"`
	Classes []class   `json:"classes"`
}

type school struct {
	ID           roster.ID `json:"id"`
	Name         string    `json:"name"`
	Organization string    `json:"organization"`
}

type class struct {
	ID     roster.ID `json:"id"`
	Name   string    `json:"name"`
	School roster.ID `json:"school"`
}

func (s *Server) rosterClaims(ctx context.Context, t activeToken) (*rosterClaims, error) {
	claims := &rosterClaims{Schools: []school{}, Classes: []class{}}
	viewer, err := s.c.Access.SelfViewer(ctx, *t.person, t.app)
	if err != nil || viewer.Person == nil {
		return claims, err
	}
	claims.ID = viewer.Person.ID
	return claims, s.c.Access.Roster.Read(ctx, viewer, func(ctx context.Context, v *roster.View) error {
		places, placesErr := v.PlacesOf(ctx, *v.Person)
		for _, p := range v.Places(places, orgs.School) {
			claims.Schools = append(claims.Schools, school{p.RosterID, p.Name, p.ID})
		}
		classes, err := v.List(ctx, roster.Query{Kinds: []roster.Kind{roster.Class}, JoinedBy: []roster.Entry{*v.Person}})
		for _, c := range classes {
			claims.Classes = append(claims.Classes, class{c.ID, c.Name, v.Place(c.Organization).RosterID})
		}
		return cmp.Or(placesErr, err)
	})
}
