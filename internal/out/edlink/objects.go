package edlink

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// renderer describes entries as Edlink's objects.
type renderer struct{ *roster.View }

// optional is null when it is empty.
type optional string

func (o optional) MarshalJSON() ([]byte, error) {
	if o == "" {
		return []byte("null"), nil
	}
	return json.Marshal(string(o))
}

func timestamp(t time.Time) optional {
	if t.IsZero() {
		return ""
	}
	return optional(t.UTC().Format(dialect.Millis))
}

func midnight(d roster.Date) optional {
	if d == 0 {
		return ""
	}
	return optional(d.String() + "T00:00:00.000Z")
}

type identifier struct {
	Type  string `json:"type"`
	Value string `json:"value"`
}

type object struct {
	ID          string       `json:"id"`
	Created     optional     `json:"created_date"`
	Updated     optional     `json:"updated_date"`
	Properties  struct{}     `json:"properties"`
	Identifiers []identifier `json:"identifiers"`
}

func objectOf(e roster.Entry) object {
	all := []identifier{{"sis_id", e.SourceID}, {"username", e.Username}}
	return object{ID: e.ID.UUID(), Created: timestamp(e.Created), Updated: timestamp(e.Updated), Identifiers: slices.DeleteFunc(all, func(i identifier) bool { return i.Value == "" })}
}

func (g renderer) placeID(id string) optional {
	if id == "" {
		return ""
	}
	return optional(g.Place(id).RosterID.UUID())
}

func (g renderer) districtID(id string) optional { return g.placeID(g.Tree.District(id).ID) }

// schoolID is null for what belongs to a whole district.
func (g renderer) schoolID(id string) optional {
	if g.Place(id).Type != orgs.School {
		return ""
	}
	return g.placeID(id)
}

func gradeLevels(grades []roster.Grade) []roster.Grade { return append([]roster.Grade{}, grades...) }

type place struct {
	object
	Name string `json:"name"`
	*schoolFields
}

type schoolFields struct {
	Grades   []roster.Grade `json:"grade_levels"`
	District optional       `json:"district_id"`
}

func (g renderer) place(p roster.Place) place {
	described := place{object: objectOf(p.Entry()), Name: p.Name}
	if p.Type == orgs.School {
		described.schoolFields = &schoolFields{gradeLevels(p.Imported.Grades), g.districtID(p.ID)}
	}
	return described
}

type person struct {
	object
	First    optional       `json:"first_name"`
	Middle   optional       `json:"middle_name"`
	Last     optional       `json:"last_name"`
	Display  optional       `json:"display_name"`
	Email    optional       `json:"email"`
	Roles    []string       `json:"roles"`
	Grades   []roster.Grade `json:"grade_levels"`
	District optional       `json:"district_id"`
	Schools  []optional     `json:"school_ids"`
}

func (g renderer) people(ctx context.Context, entries []roster.Entry) ([]person, error) {
	all, err := g.Whereabouts(ctx, entries...)
	return dialect.Map(entries, func(e roster.Entry) person {
		at := all[e.ID]
		schools := dialect.Map(g.Places(at.Organizations, orgs.School), func(p roster.Place) optional { return g.placeID(p.ID) })
		home := cmp.Or(at.Organizations...)
		if home == "" && len(g.Organizations) > 0 {
			home = g.Organizations[0]
		}
		return person{
			objectOf(e), optional(e.Given), optional(e.Middle), optional(e.Family), optional(e.Title()), optional(e.Email),
			g.roles(e, at), gradeLevels(at.Grades), g.districtID(home), schools,
		}
	}), err
}

func (g renderer) roles(e roster.Entry, at roster.Whereabouts) (all []string) {
	if e.Kind != roster.Staff {
		all = append(all, string(e.Kind))
	}
	for _, l := range at.Placements {
		if l.Access && g.Place(l.Organization).Type == orgs.School {
			all = append(all, "administrator")
		} else if l.Access {
			all = append(all, "district-administrator")
		}
	}
	if all == nil {
		return []string{"staff"}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (g renderer) state(e roster.Entry) string {
	switch {
	case e.Ended(g.Today):
		return "completed"
	case e.Begins > g.Today:
		return "upcoming"
	}
	return "active"
}

type class struct {
	object
	Name     string   `json:"name"`
	State    string   `json:"state"`
	Sessions []string `json:"session_ids"`
	Course   optional `json:"course_id"`
	School   optional `json:"school_id"`
}

func (g renderer) class(e roster.Entry) class {
	return class{objectOf(e), e.Title(), g.state(e), dialect.Map(e.Terms, roster.ID.UUID), optional(e.Target.UUID()), g.schoolID(e.Organization)}
}

type enrollment struct {
	object
	Role    string   `json:"role"`
	State   string   `json:"state"`
	Primary bool     `json:"primary"`
	Start   optional `json:"start_date"`
	End     optional `json:"end_date"`
	Person  string   `json:"person_id"`
	Class   string   `json:"class_id"`
}

func (g renderer) enrollment(e roster.Entry) enrollment {
	role := "student"
	switch {
	case e.PersonKind == roster.Parent:
		role = "parent"
	case e.Type == "administrator":
		role = e.Type
	case e.Type != "student":
		role = "teacher"
	}
	return enrollment{objectOf(e), role, g.state(e), e.Primary, midnight(e.Begins), midnight(e.Ends), e.Person.UUID(), e.Target.UUID()}
}

type session struct {
	object
	Name   string   `json:"name"`
	Type   string   `json:"type"`
	State  string   `json:"state"`
	Start  optional `json:"start_date"`
	End    optional `json:"end_date"`
	School optional `json:"school_id"`
}

func (g renderer) session(e roster.Entry) session {
	kind, imported := "term", strings.Join(text.Words(e.Type), "")
	for word, theirs := range map[string]string{"semester": "semester", "gradingperiod": "grading_period", "schoolyear": "school_year"} {
		if strings.HasSuffix(imported, word) {
			kind = theirs
		}
	}
	return session{objectOf(e), e.Title(), kind, g.state(e), midnight(e.Begins), midnight(e.Ends), g.schoolID(e.Organization)}
}

type course struct {
	object
	Name   string   `json:"name"`
	Code   optional `json:"code"`
	School optional `json:"school_id"`
}

func (g renderer) course(e roster.Entry) course {
	return course{objectOf(e), e.Title(), optional(e.Code), g.schoolID(e.Organization)}
}
