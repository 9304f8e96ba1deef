package watermark

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const maxDepth = 10

// splitPath splits at one kind of separator, preferring ">" and taking "/" last, so "Art > K/1" has two steps.
func splitPath(path string) (all []string) {
	separator := "/"
	for _, s := range []string{`\`, "|", ">"} {
		if strings.Contains(path, s) {
			separator = s
		}
	}
	for step := range strings.SplitSeq(path, separator) {
		if step = strings.TrimSpace(step); step != "" {
			all = append(all, step)
		}
	}
	return all
}

func (r *reader) withName(ids []string, name string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool {
		o, _ := r.w.Tree.Get(id)
		return !strings.EqualFold(o.Name, name) && !strings.EqualFold(id, name)
	})
}

// walk follows a path down from the key's organization, which the path may begin at or above. It
// returns the last node that exists, and the steps that are left.
func (r *reader) walk(path []string) (at string, rest []string) {
	at = r.w.Root.ID
	top := append(r.w.Tree.Above(at), at)
	for len(path) > 0 && len(r.withName(r.w.Tree.Children(at), path[0])) == 0 && len(r.withName(top, path[0])) > 0 {
		above := r.withName(top, path[0])[0]
		if path = path[1:]; above != at && len(path) > 0 && len(r.withName(top, path[0])) == 0 {
			r.failf("the node %q is outside the key's organization", path[0])
			return at, nil
		}
	}
	for ; len(path) > 0; path = path[1:] {
		found := r.withName(r.w.Tree.Children(at), path[0])
		if len(found) == 0 {
			break
		}
		at = found[0]
	}
	return at, path
}

// node returns the organization with a name, an id or a full path.
func (r *reader) node(name string) string {
	found := r.withName(r.w.Tree.Below(r.w.Root.ID), name)
	if at, rest := r.walk(splitPath(name)); len(found) != 1 && len(rest) == 0 {
		return at
	}
	return r.exactlyOne(dialect.Map(found, func(id string) roster.Entry { return roster.Entry{Organization: id} }), "node", name).Organization
}

// hierarchy adds the nodes that a path lacks. Below a state comes a district, and below that schools.
func (r *reader) hierarchy(in row) {
	path := splitPath(r.need("full_path", in.FullPath))
	if len(path) > maxDepth {
		r.failf("full_path is over the limit of %d levels", maxDepth)
		return
	}
	for {
		at, rest := r.walk(path)
		if len(rest) == 0 || r.err != nil {
			return
		}
		kind, id := orgs.School, rest[0]
		if parent, _ := r.w.Tree.Get(at); parent.Type == orgs.State {
			kind = orgs.District
		}
		if _, taken := r.w.Tree.Get(id); taken {
			id = at + " " + id
		}
		e := roster.NewOrganization(orgs.Ref{Tenant: r.w.Root.Tenant, ID: id}, kind, rest[0], at)
		if _, taken := r.w.Tree.Get(id); taken || field.Key("", id) != nil {
			r.failf("the node %q cannot be given an id", rest[0])
			return
		}
		// Each must be in the tree before the next step looks for it. The row counts with its last.
		row := r.out
		row.Entries, row.Uncounted = []roster.Entry{e}, len(rest) > 1
		r.err = cmp.Or(r.w.Put(row), r.w.Flush())
		if _, added := r.w.Tree.Get(id); !added || len(rest) == 1 {
			r.out.Uncounted = true
			return
		}
	}
}
