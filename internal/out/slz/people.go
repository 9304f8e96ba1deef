package slz

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	lexileName           = "lexile"
	minLexile, maxLexile = -1000, 2500
)

type ref struct {
	ID   roster.ID `json:"identifier"`
	Name string    `json:"name"`
}

func refTo(e roster.Entry) ref { return ref{e.ID, e.Title()} }

func placeRef(p roster.Place) ref { return ref{p.RosterID, p.Name} }

type member struct {
	ID    roster.ID `json:"identifier"`
	First string    `json:"firstName"`
	Last  string    `json:"lastName"`
}

func memberOf(e roster.Entry) member { return member{e.ID, e.Given, e.Family} }

// user is u.1.0 to u.4.0. Each has the fields of its role, with null for what is not known.
type user struct {
	ID          roster.ID       `json:"identifier"`
	First       *string         `json:"firstName,omitzero"`
	Last        *string         `json:"lastName,omitzero"`
	Email       string          `json:"email,omitzero"`
	SchoolGroup **ref           `json:"schoolGroup,omitzero"`
	School      **ref           `json:"school,omitzero"`
	Grade       **studentsGrade `json:"grade,omitzero"`
	Classes     []joinedClass   `json:"classes,omitzero"`
	Lexile      json.RawMessage `json:"lexileScore,omitzero"`

	role string
}

type joinedClass struct {
	ref
	Groups []ref `json:"studentGroups,omitzero"`
}

func clearUnless[T any](wanted bool, field *T) {
	if !wanted {
		*field = *new(T)
	}
}

// only leaves out the attributes that an app has not chosen.
func (u user) only(wants func(string) bool) user {
	clearUnless(wants("firstName"), &u.First)
	clearUnless(wants("lastName"), &u.Last)
	clearUnless(wants("email"), &u.Email)
	clearUnless(wants("schoolGroup"), &u.SchoolGroup)
	clearUnless(wants("school"), &u.School)
	clearUnless(wants("grade"), &u.Grade)
	clearUnless(wants("classes"), &u.Classes)
	clearUnless(wants("lexileScore"), &u.Lexile)
	return u
}

// roleOf returns someone's role in SLZ's terms, and the organization in which they have it.
func (c *call) roleOf(e roster.Entry, at roster.Whereabouts) (role string, in *ref) {
	role = map[roster.Kind]string{roster.Student: "student", roster.Parent: "parent", roster.Teacher: "teacher", roster.Staff: "teacher"}[e.Kind]
	for _, l := range at.Placements {
		p := c.Place(l.Organization)
		switch isSchool := p.Type == orgs.School; {
		case l.Access && e.Kind == roster.Staff && !isSchool:
			return "gadmin", new(placeRef(p))
		case l.Access && e.Kind == roster.Staff:
			role, in = "sadmin", new(placeRef(p))
		case in == nil && isSchool:
			in = new(placeRef(p))
		}
	}
	return role, in
}

func (c *call) describe(e roster.Entry) (user, error) {
	u := user{ID: e.ID, First: &e.Given, Last: &e.Family}
	all, err := c.Whereabouts(c.ctx(), e)
	if err != nil {
		return u, err
	}
	role, in := c.roleOf(e, all[e.ID])
	switch u.role = role; role {
	case "gadmin":
		u.SchoolGroup = &in
		return u, nil
	case "sadmin":
		u.School = &in
		return u, nil
	case "parent":
		return u, nil
	}
	joined, err := c.List(c.ctx(), roster.Query{Kinds: []roster.Kind{roster.Class, roster.Group}, JoinedBy: []roster.Entry{e}})
	u.School, u.Classes = &in, []joinedClass{}
	for _, class := range joined {
		if class.Kind != roster.Class {
			continue
		}
		described := joinedClass{ref: refTo(class)}
		if role == "student" {
			described.Groups = dialect.Map(withTarget(class, joined), refTo)
		}
		u.Classes = append(u.Classes, described)
	}
	if err != nil || role != "student" {
		return u, err
	}
	grade, err := c.gradeOf(all[e.ID].Grades)
	lexile, lexileErr := c.Attached(c.ctx(), roster.Attachment{Entry: e.ID, Name: lexileName})
	if u.Grade, u.Lexile = &grade, lexile; errors.Is(lexileErr, db.ErrNotFound) {
		return u, err
	}
	return u, cmp.Or(err, lexileErr)
}

// withTarget returns the entries that have this target.
func withTarget(target roster.Entry, entries []roster.Entry) []roster.Entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e roster.Entry) bool { return e.Target != target.ID })
}

func servePerson(role string) func(*call) error {
	return func(c *call) error {
		e, err := c.Get(c.ctx(), c.id(), roster.People...)
		if err != nil {
			return err
		}
		u, err := c.describe(e)
		if err == nil && u.role != role {
			err = refusal.NotFound.Because("the person's role is %s", u.role)
		}
		if err != nil {
			return err
		}
		return web.JSON(c.w, http.StatusOK, u)
	}
}

// setLexile takes the number bare, in the description's braces, or as the field lexileScore.
func (a API) setLexile(w http.ResponseWriter, r *http.Request) error {
	body, err := dialect.Body(r)
	if err != nil {
		return err
	}
	var object struct{ LexileScore json.Number }
	if json.Unmarshal(body, &object) != nil {
		object.LexileScore = json.Number(bytes.Trim(body, "{} \t\r\n"))
	}
	return a.inOwningTenant(func(c *call) error {
		score, err := strconv.Atoi(object.LexileScore.String())
		if err != nil || score < minLexile || score > maxLexile {
			return refusal.BadRequest.Because("the body must be a whole number from %d to %d", minLexile, maxLexile)
		}
		e, err := c.Get(c.ctx(), c.id(), roster.Student)
		if err == nil {
			err = c.Attach(c.ctx(), roster.Attachment{Entry: e.ID, Name: lexileName}, []byte(strconv.Itoa(score)))
		}
		if err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	})(w, r)
}
