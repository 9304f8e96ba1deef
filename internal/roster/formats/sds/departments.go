package sds

import (
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

// departmentTypes are parts of a school or a college. The tree of organizations has no level for
// them, and apps must not be told that they are schools, so what is in one belongs to its parent.
var departmentTypes = []string{"department", "division", "researchcenter"}

func isDepartment(rec *csvfile.Row) bool {
	return slices.Contains(departmentTypes, csvfile.Normalize(rec.Get("type")))
}

// scanDepartments finds for each department the nearest organization above it that is none.
func (r *v2Reader) scanDepartments() error {
	f, ok := v2Orgs.In(r.Archive)
	if !ok {
		return nil
	}
	parents, others := map[string]string{}, map[string]bool{}
	err := v2Orgs.Scan(f, func(rec *csvfile.Row) error {
		switch id := rec.Text(idColumn); {
		case len(parents)+len(others) >= roster.MaxOrganizations:
			return roster.Faultf(f.Name, 0, "it is over the limit of %d organizations", roster.MaxOrganizations)
		case id == "":
		case isDepartment(rec):
			parents[id] = rec.Text("parentSourcedId")
		default:
			others[id] = true
		}
		return nil
	})
	const maxDepth = 20 // parents may form a circle
	for id, above := range parents {
		for depth := 0; !others[above] && depth < maxDepth; depth++ {
			above = parents[above]
		}
		if !others[above] {
			above = ""
		}
		r.departments[id] = above
	}
	return err
}

// owner returns the organization that stands for one which a row names.
func (r *v2Reader) owner(id string) string {
	above, folded := r.departments[id]
	switch {
	case !folded:
		return id
	case above == "":
		return r.Sender()
	}
	return above
}

// place settles a placement's organization and access. A department's leader does not oversee its parent.
func (r *v2Reader) place(link roster.Entry, held role) roster.Entry {
	_, folded := r.departments[link.Organization]
	link.Organization, link.Access = r.owner(link.Organization), held.name == leader.name && !folded
	return link
}
