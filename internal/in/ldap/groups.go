package ldap

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

const (
	maxGroups = 1000
	pageSize  = 500
)

// groupsOf returns the groups that an entry is in, directly or through others. It takes one
// search for each level, which works on every server and ends even if groups form a circle.
func (d directory) groupsOf(conn *ldap.Conn, dn string) ([]*ldap.Entry, error) {
	var groups []*ldap.Entry
	seen := map[string]bool{}
	for level := []string{dn}; len(level) > 0; {
		var filter strings.Builder
		for _, member := range level {
			fmt.Fprintf(&filter, "(member=%[1]s)(uniqueMember=%[1]s)", ldap.EscapeFilter(member))
		}
		found, err := conn.SearchWithPaging(&ldap.SearchRequest{
			BaseDN: cmp.Or(d.GroupBaseDN, d.BaseDN), Scope: ldap.ScopeWholeSubtree, Filter: "(|" + filter.String() + ")", Attributes: []string{"cn"},
		}, pageSize)
		if err != nil {
			return nil, providerDown("searching for groups", err)
		}
		level = nil
		for _, g := range found.Entries {
			if key := strings.ToLower(g.DN); !seen[key] {
				seen[key], groups, level = true, append(groups, g), append(level, g.DN)
			}
		}
		if len(groups) > maxGroups {
			return nil, refusal.TooManyGroups.Because("%s is in more than %d groups; narrow group_base_dn", dn, maxGroups)
		}
	}
	return groups, nil
}
