package edfi

import (
	"fmt"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const organizationKey = "the organization's StateOrganizationId"

// position is where in the export a record stands.
type position struct {
	File string
	Line int
}

// record is an element that is being converted to an entry. The first thing wrong with it is kept in problem.
type record struct {
	*node
	position
	x       *export
	spelt   string // its name in the export's own version
	tenant  string
	fields  roster.Fields
	labels  roster.ReferenceLabels
	problem error
}

func (r *record) failf(format string, args ...any) {
	if r.problem == nil {
		r.problem = fmt.Errorf("%s: %s", r.spelt, fmt.Sprintf(format, args...))
	}
}

func (r *record) remarkf(format string, args ...any) {
	r.x.remarks.add(roster.Faultf(r.File, r.Line, format, args...))
}

func (r *record) need(what, value string) string {
	if what = r.x.version.spelling(what); value == "" {
		r.failf("%s is missing", what)
	} else if len(value) > maxText {
		r.failf("%s is over the limit of %d bytes", what, maxText)
	}
	return value
}

// key returns the text of a child that must be there.
func (r *record) key(names ...string) string { return r.need(names[0], r.childText(names...)) }

func (r *record) date(name string) roster.Date {
	day, err := roster.ParseDate(r.childText(name))
	if err != nil {
		r.failf("%s: %v", name, err)
	}
	return day
}

func (r *record) flag(name string) bool {
	return strings.EqualFold(r.childText(name), "true") || r.childText(name) == "1"
}

// grades reads grade levels, and reports those that it does not know.
func (r *record) grades(spelt ...string) []roster.Grade {
	for _, s := range spelt {
		if s != "" && len(roster.ParseGrades(s)) == 0 {
			r.x.w.Drop(r.File, r.Line, "grade", s)
		}
	}
	return roster.ParseGrades(spelt...)
}

func (r *record) id(collection string, keys ...string) roster.ID {
	return roster.NewID(collection, r.tenant, keys...)
}

var organizationReferences = []string{"SchoolReference", "EducationOrganizationReference", "EducationOrgReference"}

// place returns the organization that a reference names, and its id in the roster.
func (r *record) place(reference *node) (id, rosterID string) {
	id = r.need(organizationKey, reference.value("StateOrganizationId"))
	return id, string(roster.OrganizationID(orgs.Ref{Tenant: r.tenant, ID: id}))
}

// owner is [record.place] for the record's own organization.
func (r *record) owner() (id, rosterID string) { return r.place(r.child(organizationReferences...)) }
