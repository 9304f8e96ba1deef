package realms

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// listing is what the picker shows of a realm. The tenant tells one Springfield from another.
type listing struct {
	ID, Name, Tenant string

	domains []string
	words   string // each word of the two names, after a space
}

// indexed is how many bytes of a word the index knows.
const indexed = 5

// directory is all listings in the order of their names, with lists of positions that are in order too.
type directory struct {
	all      []listing
	byID     map[string]*listing
	byPrefix map[string][]int32
	byDomain map[string][]int32
}

func newDirectory(all []listing) directory {
	d := directory{all, map[string]*listing{}, map[string][]int32{}, map[string][]int32{}}
	var at int32
	note := func(index map[string][]int32, key string) {
		if list := index[key]; len(list) == 0 || list[len(list)-1] != at {
			index[key] = append(list, at)
		}
	}
	for ; int(at) < len(all); at++ {
		l := &all[at]
		d.byID[l.ID] = l
		note(d.byPrefix, "")
		for word := range strings.FieldsSeq(l.words) {
			for n := range min(len(word), indexed) {
				note(d.byPrefix, word[:n+1])
			}
		}
		for _, domain := range l.domains {
			note(d.byDomain, domain)
		}
	}
	return d
}

func (s *Store) loadListings(ctx context.Context, _ struct{}) (directory, error) {
	all, err := db.All(ctx, s.db, func(l *listing) []any { return []any{&l.ID, &l.Name, &l.Tenant, db.JSON(&l.domains)} },
		`SELECT r.id, r.name, t.name, r.domains FROM realms r JOIN tenants t ON t.id = r.tenant
		WHERE NOT r.disabled AND NOT t.sandbox AND `+orgs.Enabled("r.tenant", "r.organization"))
	for i, l := range all {
		all[i].words = db.Searchable(l.Name, l.Tenant)
	}
	slices.SortFunc(all, func(a, b listing) int { return cmp.Or(cmp.Compare(a.words, b.words), cmp.Compare(a.ID, b.ID)) })
	return newDirectory(all), err
}

// search returns up to limit realms in which each word of the query begins a word, and whether
// there are more. Names that begin with the query come first. An e-mail address finds by its domain.
func (d directory) search(query string, limit int) (found []listing, more bool) {
	if at := strings.LastIndex(query, "@"); at >= 0 {
		return d.collect(d.withDomain(strings.ToLower(query[at+1:])), 0, nil, limit)
	}
	words, fewest := text.Words(query), d.byPrefix[""]
	for i, word := range words {
		if some := d.byPrefix[word[:min(len(word), indexed)]]; len(some) < len(fewest) {
			fewest = some
		}
		words[i] = " " + word
	}
	first, _ := slices.BinarySearchFunc(fewest, strings.Join(words, ""), func(at int32, whole string) int { return cmp.Compare(d.all[at].words, whole) })
	return d.collect(fewest, first, words, limit)
}

// collect returns up to limit of the listings at positions that contain all the words, and whether
// there are more. It starts at positions[first] and wraps around.
func (d directory) collect(positions []int32, first int, words []string, limit int) (found []listing, more bool) {
	for i := range positions {
		l := &d.all[positions[(first+i)%len(positions)]]
		if slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(l.words, w) }) {
			continue
		}
		if len(found) == limit {
			return found, true
		}
		found = append(found, *l)
	}
	return found, false
}

// withDomain returns the realms that have the domain, or one above it.
func (d directory) withDomain(typed string) (positions []int32) {
	for ; typed != ""; _, typed, _ = strings.Cut(typed, ".") {
		positions = append(positions, d.byDomain[typed]...)
	}
	slices.Sort(positions)
	return slices.Compact(positions)
}
