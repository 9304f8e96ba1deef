package oneroster

import (
	"cmp"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

var organizationTypes = map[string]orgs.Type{
	"national": orgs.State, "state": orgs.State, "district": orgs.District, "local": orgs.District, "school": orgs.School, "department": orgs.School,
}

// extras returns the cells that the roster keeps under their own names.
func (r *record) extras(names ...string) roster.Fields {
	fields := roster.Fields{}
	for _, name := range names {
		roster.Set(fields, name, r.text(name))
	}
	return fields
}

func (r *reader) organization(rec *record, row *roster.Row) error {
	kind, ok := organizationTypes[normalize(rec.get("type"))]
	if !ok {
		rec.failf("type is %q, and not school, district or state", rec.get("type"))
	}
	e := roster.NewOrganization(orgs.Ref{Tenant: r.w.Root.Tenant, ID: rec.text(keyColumn)}, kind, rec.required("name"), rec.text("parentSourcedId"))
	if e.Code = rec.text("identifier"); kind == orgs.District {
		r.districts = append(r.districts, e.Organization)
	}
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) record(rec *record, collection string, kind roster.Kind) roster.Entry {
	return roster.Entry{ID: r.id(collection, rec.get(keyColumn)), Kind: kind, Facts: roster.Facts{SourceID: rec.text(keyColumn), Name: rec.required("title")}}
}

func (r *reader) term(rec *record, row *roster.Row) error {
	e := r.record(rec, "session", roster.Term)
	e.Type, e.General = rec.text("type"), rec.extras("schoolYear")
	e.Begins, e.Ends, e.Organization = r.dates.read(rec, "startDate"), r.dates.read(rec, "endDate"), r.defaultOwner()
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) course(rec *record, row *roster.Row) error {
	e := r.record(rec, "course", roster.Course)
	e.Organization, e.Code = cmp.Or(rec.text("orgSourcedId"), r.defaultOwner()), rec.text("courseCode")
	e.Grades, e.General = roster.ParseGrades(rec.list("grades")...), rec.extras("subjects")
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) class(rec *record, row *roster.Row) error {
	e := r.record(rec, "section", roster.Class)
	e.Organization, e.Code, e.Type = rec.required("schoolSourcedId"), rec.text("classCode"), rec.text("classType")
	e.Grades, e.General = roster.ParseGrades(rec.list("grades")...), rec.extras("subjects", "location", "periods")
	for _, term := range rec.list("termSourcedIds") {
		e.Terms = append(e.Terms, r.id("session", term))
	}
	course := rec.text("courseSourcedId")
	e.Target, row.Labels.Target = r.id("course", course), roster.Label{What: "course", Key: course}
	if _, sent := r.file("courses"); !sent {
		e.TargetIfAny = true // hand-made sets often name courses that they do not have
	}
	row.Entries = []roster.Entry{e}
	return nil
}

// group reads studentGroups.csv, which is our own addition.
func (r *reader) group(rec *record, row *roster.Row) error {
	e, class := r.record(rec, "studentGroup", roster.Group), rec.required("classSourcedId")
	e.Target, row.Labels.Target = r.id("section", class), roster.Label{What: "class", Key: class}
	row.Entries = []roster.Entry{e}
	for _, sourcedID := range rec.list("userSourcedIds") {
		p, err := r.find(rec, sourcedID, roster.Student)
		if err != nil {
			return err
		}
		id := roster.NewID("studentGroupMember", r.w.Root.Tenant, string(e.ID), string(p.id))
		row.Entries = append(row.Entries, roster.Entry{ID: id, Kind: roster.Membership, Person: p.id, Target: e.ID, PartOf: e.ID})
	}
	return nil
}

func (r *reader) enrollment(rec *record, row *roster.Row) error {
	held, class := readRole(rec), rec.required("classSourcedId")
	p, err := r.find(rec, rec.required("userSourcedId"), held.kind)
	row.Labels = roster.ReferenceLabels{Target: roster.Label{What: "class", Key: class}, Person: roster.Label{What: "user", Key: rec.get("userSourcedId")}}
	row.Entries = []roster.Entry{{
		ID: r.id("enrollment", rec.get(keyColumn)), Kind: roster.Membership, Person: p.id, Target: r.id("section", class), Access: held.inClass,
		Begins: r.dates.read(rec, "beginDate"), Ends: r.dates.read(rec, "endDate"),
		Facts: roster.Facts{SourceID: rec.text(keyColumn), Type: held.name, Primary: rec.flag("primary", false)},
	}}
	return err
}
