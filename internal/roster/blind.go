package roster

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// Names are encrypted, so they are found through keyed hashes. A search has the hashes of each
// word's first letters rule out most entries, and decrypts the rest. The hashes are so short that
// many beginnings share each.
const (
	hashedLetters = 3
	hashLength    = 2 // of base64
)

// MaxFound is the most that a search returns.
const MaxFound = 250

func (f Facts) words() []string {
	return text.Words(strings.Join(append([]string{f.Name, f.Given, f.Middle, f.Family, f.SourceID}, f.OtherNames...), " "))
}

// hashes returns one for each word that is long enough, each after a dot.
func (s *Store) hashes(tenant string, words []string) (all []string) {
	for _, word := range words {
		if letters := []rune(word); len(letters) >= hashedLetters {
			// Neither of base64's signs may be a wildcard.
			all = append(all, "."+strings.ReplaceAll(s.Keys.MAC("roster search", tenant, string(letters[:hashedLetters]))[:hashLength], "_", "+"))
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Matches reports whether each word of a search begins a word of the names.
func (f Facts) Matches(search string) bool {
	return db.Query{Search: search}.Matches(" " + strings.Join(f.words(), " "))
}

// Alias is a way to find an entry other than by its id. Case and outer spaces do not count.
type Alias string

// People have the first two, and classes, courses and terms the others.
const (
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

func (s *Store) alias(tenant string, by Alias, value string) int64 {
	sum, _ := base64.RawURLEncoding.DecodeString(s.Keys.MAC("roster alias", tenant, string(by), fold(value))) // as MAC encodes it
	return int64(binary.BigEndian.Uint64(sum) >> 1)
}

// known returns the entries of a tenant that have an alias, or with none named the people who
// have an id in their export.
func (s *Store) known(ctx context.Context, tenant string, by Alias, value string) ([]Entry, error) {
	var w db.Where
	if by == "" {
		ids := personIDs(tenant, value)
		w.And(db.In(s.db, &w, "e.handle", handles(ids)))
		found, err := s.entries(ctx, &w, "")
		return slices.DeleteFunc(found, func(e Entry) bool { return !slices.Contains(ids, e.ID) }), err
	}
	w.And(`e.n IN (SELECT n FROM roster_aliases WHERE alias = ` + w.Arg(s.alias(tenant, by, value)) + `)`)
	found, err := s.entries(ctx, &w, "")
	return slices.DeleteFunc(found, func(e Entry) bool { return fold(e.aliases()[by]) != fold(value) }), err
}
