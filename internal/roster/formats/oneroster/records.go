package oneroster

import (
	"cmp"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/formats/csvfile"
)

var organizationTypes = map[string]orgs.Type{
	"national": orgs.State, "state": orgs.State, "district": orgs.District, "local": orgs.District, "school": orgs.School, "department": orgs.School,
}

func (r *reader) organization(rec *csvfile.Row, row *roster.Row) error {
	kind, ok := organizationTypes[csvfile.Normalize(rec.Get("type"))]
	if !ok {
		rec.Failf("type is %q, and not school, district or state", rec.Get("type"))
	}
	e := roster.NewOrganization(orgs.Ref{Tenant: r.Root.Tenant, ID: rec.Text(keyColumn)}, kind, rec.Required("name"), rec.Text("parentSourcedId"))
	if e.Code = rec.Text("identifier"); kind == orgs.District {
		r.districts = append(r.districts, e.Organization)
	}
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) record(rec *csvfile.Row, collection string, kind roster.Kind) roster.Entry {
	return roster.Entry{ID: r.id(collection, rec.Get(keyColumn)), Kind: kind, Facts: roster.Facts{SourceID: rec.Text(keyColumn), Name: rec.Required("title")}}
}

func (r *reader) term(rec *csvfile.Row, row *roster.Row) error {
	e := r.record(rec, "session", roster.Term)
	e.Type, e.General = rec.Text("type"), rec.Fields("schoolYear")
	e.Begins, e.Ends, e.Organization = rec.Date("startDate"), rec.Date("endDate"), r.defaultOwner()
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) course(rec *csvfile.Row, row *roster.Row) error {
	e := r.record(rec, "course", roster.Course)
	e.Organization, e.Code = cmp.Or(rec.Text("orgSourcedId"), r.defaultOwner()), rec.Text("courseCode")
	e.Grades, e.General = rec.Grades("grades"), rec.Fields("subjects")
	row.Entries = []roster.Entry{e}
	return nil
}

func (r *reader) class(rec *csvfile.Row, row *roster.Row) error {
	e := r.record(rec, "section", roster.Class)
	e.Organization, e.Code, e.Type = rec.Required("schoolSourcedId"), rec.Text("classCode"), rec.Text("classType")
	e.Grades, e.General = rec.Grades("grades"), rec.Fields("subjects", "location", "periods")
	for _, term := range rec.List("termSourcedIds") {
		e.Terms = append(e.Terms, r.id("session", term))
	}
	course := rec.Text("courseSourcedId")
	e.Target, row.Labels.Target = r.id("course", course), roster.Label{What: "course", Key: course}
	if _, sent := r.file("courses"); !sent {
		e.TargetIfAny = true // hand-made sets often name courses that they do not have
	}
	row.Entries = []roster.Entry{e}
	return nil
}

// group reads studentGroups.csv, which is our own addition.
func (r *reader) group(rec *csvfile.Row, row *roster.Row) error {
	e, class := r.record(rec, "studentGroup", roster.Group), rec.Required("classSourcedId")
	e.Target, row.Labels.Target = r.id("section", class), roster.Label{What: "class", Key: class}
	row.Entries = []roster.Entry{e}
	for _, sourcedID := range rec.List("userSourcedIds") {
		p, err := r.find(rec, sourcedID, roster.Student)
		if err != nil {
			return err
		}
		id := roster.NewID("studentGroupMember", r.Root.Tenant, string(e.ID), string(p.id))
		row.Entries = append(row.Entries, roster.Entry{ID: id, Kind: roster.Membership, Person: p.id, Target: e.ID, PartOf: e.ID})
	}
	return nil
}

func (r *reader) enrollment(rec *csvfile.Row, row *roster.Row) error {
	held, class := readRole(rec), rec.Required("classSourcedId")
	p, err := r.find(rec, rec.Required("userSourcedId"), held.kind)
	if p.kind == roster.Student && (held.kind == roster.Teacher || held.inOrganization) {
		rec.Failf("the user %q is a student, and cannot be a class's %s", rec.Get("userSourcedId"), held.name)
	}
	row.Labels = roster.ReferenceLabels{Target: roster.Label{What: "class", Key: class}, Person: roster.Label{What: "user", Key: rec.Get("userSourcedId")}}
	row.Entries = []roster.Entry{{
		ID: r.id("enrollment", rec.Get(keyColumn)), Kind: roster.Membership, Person: p.id, Target: r.id("section", class), Access: held.inClass,
		Begins: rec.Date("beginDate"), Ends: rec.Date("endDate"),
		Facts: roster.Facts{SourceID: rec.Text(keyColumn), Type: held.name, Primary: rec.Flag("primary", false)},
	}}
	return err
}
