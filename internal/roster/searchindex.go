package roster

import (
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// Names are encrypted, so they are found through keyed hashes. The hashes of each word's first
// letters rule out most entries, and a search decrypts the rest. The hashes are kept short, so that
// many prefixes share each.
const (
	hashedLetters   = 3
	hashLength      = 2 // of base64
	maxCachedHashes = 20_000
)

// MaxFound is the most entries that a search returns.
const MaxFound = 250

func (f Facts) words() []string {
	return text.Words(strings.Join(append([]string{f.Name, f.Given, f.Middle, f.Family, f.SourceID}, f.OtherNames...), " "))
}

// searchHashes returns a hash, after a dot, for each word that is long enough. It keeps some in cache.
func searchHashes(keys *certs.Keyring, cache map[string]string, tenant string, words []string) (all []string) {
	for _, word := range words {
		letters := []rune(word)
		if len(letters) < hashedLetters {
			continue
		}
		prefix := string(letters[:hashedLetters])
		hash, known := cache[prefix]
		if !known {
			// An underscore would be a wildcard in LIKE.
			hash = "." + strings.ReplaceAll(keys.MAC("roster search", tenant, prefix)[:hashLength], "_", "+")
		}
		if all = append(all, hash); len(cache) < maxCachedHashes {
			cache[prefix] = hash
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Matches reports whether each word of a search begins a word of the names.
func (f Facts) Matches(search string) bool {
	return db.Query{Search: search}.Matches(" " + strings.Join(f.words(), " "))
}
