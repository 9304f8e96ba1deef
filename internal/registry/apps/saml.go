package apps

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/realms"
)

// NameID is the format of the subject in an app's assertions.
type NameID string

// Persistent is the default, and the only one that is both lasting and unique across districts.
const (
	Persistent  NameID = "persistent"  // the claim sub
	Unspecified NameID = "unspecified" // the same, for apps that expect this format
	Transient   NameID = "transient"
	Email       NameID = "email"
)

// NameIDs lists the valid formats.
var NameIDs = []NameID{Persistent, Unspecified, Transient, Email}

// SAMLOptions holds the settings of an app that signs in by SAML.
type SAMLOptions struct {
	SAML         *realms.Service `json:"saml,omitempty" doc:"From its metadata."`
	NameID       NameID          `json:"saml_name_id" doc:"persistent, unspecified, transient or email."`
	Attributes   AttributeNames  `json:"saml_attributes"`
	AppInitiated bool            `json:"saml_app_initiated" doc:"Its tile leads to its home page, and sends no assertion."`
}

// Withheld is the name that leaves an attribute out.
const Withheld = "-"

// AttributeNames renames the attributes of an assertion, which are otherwise named as the claims are.
type AttributeNames struct {
	Subject      string `json:"sub,omitempty" yaml:"sub,omitempty"`
	Tenant       string `json:"tenant,omitempty" yaml:"tenant,omitempty"`
	Realm        string `json:"realm,omitempty" yaml:"realm,omitempty"`
	Organization string `json:"organization,omitempty" yaml:"organization,omitempty"`
	UserID       string `json:"user_id,omitempty" yaml:"user_id,omitempty"`
	Roles        string `json:"roles,omitempty" yaml:"roles,omitempty"`
	Rights       string `json:"rights,omitempty" yaml:"rights,omitempty"`
	Name         string `json:"name,omitempty" yaml:"name,omitempty"`
	GivenName    string `json:"given_name,omitempty" yaml:"given_name,omitempty"`
	FamilyName   string `json:"family_name,omitempty" yaml:"family_name,omitempty"`
	Email        string `json:"email,omitempty" yaml:"email,omitempty"`
}

// Renaming pairs a claim with the field of [AttributeNames] that renames it.
type Renaming struct {
	Claim string
	To    *string
}

// All returns a [Renaming] for each claim.
func (n *AttributeNames) All() []Renaming {
	return []Renaming{
		{"sub", &n.Subject}, {"tenant", &n.Tenant}, {"realm", &n.Realm}, {"organization", &n.Organization}, {"user_id", &n.UserID},
		{"roles", &n.Roles}, {"rights", &n.Rights},
		{"name", &n.Name}, {"given_name", &n.GivenName}, {"family_name", &n.FamilyName}, {"email", &n.Email},
	}
}

// AttributeNames returns every attribute's name: as it is set, or as the app's metadata asks
// for it, or else as the claim's.
func (o SAMLOptions) AttributeNames() AttributeNames {
	n := o.Attributes
	if o.SAML != nil {
		wanted := o.SAML.Wanted()
		n.Name, n.Email = cmp.Or(n.Name, wanted.Name), cmp.Or(n.Email, wanted.Email)
		n.GivenName, n.FamilyName = cmp.Or(n.GivenName, wanted.GivenName), cmp.Or(n.FamilyName, wanted.FamilyName)
	}
	for _, r := range n.All() {
		*r.To = cmp.Or(*r.To, r.Claim)
	}
	return n
}

func (a App) checkSAML() error {
	switch {
	case a.NameID != "" && !slices.Contains(NameIDs, a.NameID):
		return field.Errorf("saml_name_id", "must be one of %s", NameIDs)
	case a.AppInitiated && a.URL == "":
		return field.Errorf("saml_app_initiated", "needs the app's home page, url")
	}
	names, taken := a.AttributeNames(), map[string]string{}
	for _, r := range names.All() {
		path := "saml_attributes." + r.Claim
		if other, ok := taken[*r.To]; ok && *r.To != Withheld {
			return field.Errorf(path, "cannot have the same name as %s", other)
		}
		if err := field.Text(path, *r.To); err != nil {
			return err
		}
		taken[*r.To] = r.Claim
	}
	return nil
}

func (a App) entityID() string {
	if a.SAML == nil {
		return ""
	}
	return a.SAML.EntityID
}

// WithEntityID returns the SAML app with an entity ID, or a refusal. It prefers the approved one, of
// which there is at most one.
func (s *Store) WithEntityID(ctx context.Context, entityID string) (App, error) {
	return s.entities.Get(ctx, entityID)
}

func (s *Store) loadEntity(ctx context.Context, entityID string) (App, error) {
	a, err := db.One(ctx, s.db, columns, selectApps+` WHERE entity_id = $1 AND entity_id <> '' ORDER BY status <> 'approved', client_id LIMIT 1`, entityID)
	if errors.Is(err, db.ErrNotFound) {
		return a, refusal.UnknownApp.Because("entity ID %q: %w", entityID, err)
	}
	return a, err
}

// checkEntityIsFree refuses a second approved app with the same entity ID. An app that is not approved
// reserves none, so registering an entity ID first cannot block its real owner.
func (s *Store) checkEntityIsFree(ctx context.Context, a App) error {
	holder, err := s.WithEntityID(ctx, a.entityID())
	switch {
	case errors.Is(err, db.ErrNotFound):
		return nil
	case err == nil && holder.ClientID != a.ClientID && holder.Status == Approved && a.Status == Approved:
		return field.Errorf("saml_metadata", "holds the entity ID %q, which another app has", a.entityID())
	}
	return err
}
