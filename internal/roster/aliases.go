package roster

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// Alias is a way to find an entry other than by its id. Case and outer spaces do not count.
type Alias string

// People have the first three, and classes, courses and terms the others.
const (
	BySourceID Alias = "" // the export's id, matched exactly
	ByUsername Alias = "username"
	ByEmail    Alias = "email"
	ByName     Alias = "name"
	ByCode     Alias = "code"
)

func (e Entry) aliases() map[Alias]string {
	switch {
	case e.Kind.IsPerson():
		return map[Alias]string{ByUsername: e.Username, ByEmail: e.Email}
	case e.Kind == Class || e.Kind == Course || e.Kind == Term:
		return map[Alias]string{ByName: e.Name, ByCode: e.Code}
	}
	return nil
}

func fold(value string) string { return strings.ToLower(strings.TrimSpace(value)) }

func aliasHash(keys *certs.Keyring, tenant string, by Alias, value string) int64 {
	sum, _ := base64.RawURLEncoding.DecodeString(keys.MAC("roster alias", tenant, string(by), fold(value))) // as MAC encodes it
	return int64(binary.BigEndian.Uint64(sum) >> 1)
}

// lookup returns the entries of a tenant that have an alias.
func (s *Store) lookup(ctx context.Context, tenant string, by Alias, value string) ([]Entry, error) {
	var w db.Where
	if by == BySourceID {
		ids := PersonIDs(tenant, value)
		w.And(db.In(s.db, &w, "e.handle", handles(ids)))
		found, err := s.entries(ctx, &w, "")
		return slices.DeleteFunc(found, func(e Entry) bool { return !slices.Contains(ids, e.ID) }), err
	}
	keys, err := s.Keys(ctx)
	if err != nil {
		return nil, err
	}
	w.And(`e.n IN (SELECT n FROM roster_aliases WHERE alias = ` + w.Arg(aliasHash(keys, tenant, by, value)) + `)`)
	found, err := s.entries(ctx, &w, "")
	return slices.DeleteFunc(found, func(e Entry) bool { return fold(e.aliases()[by]) != fold(value) }), err
}
