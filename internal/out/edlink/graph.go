package edlink

import (
	"cmp"
	"context"
	"errors"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	defaultFirst = 100
	maxFirst     = 10_000
)

var collections = map[string][]roster.Kind{
	"people": roster.People, "teachers": {roster.Teacher}, "students": {roster.Student}, "administrators": {roster.Staff},
	"classes": {roster.Class}, "enrollments": {roster.Membership}, "sessions": {roster.Term}, "courses": {roster.Course},
}

var placeTypes = map[string]orgs.Type{"districts": orgs.District, "schools": orgs.School}

// lists has each collection, and what is listed below one of its members.
var lists = map[string][]string{
	"people":      {"enrollments", "schools", "classes", "districts"},
	"districts":   {"administrators"},
	"schools":     {"classes", "people", "teachers", "students", "administrators", "courses", "sessions"},
	"classes":     {"enrollments", "people", "teachers", "students"},
	"courses":     {"classes"},
	"enrollments": nil,
	"sessions":    nil,
}

// call is one request, within one view of the roster.
type call struct {
	API
	renderer
	w http.ResponseWriter
	r *http.Request
}

func (a API) withView(viewerOf func(*http.Request) (roster.Viewer, error)) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		viewer, err := viewerOf(r)
		if err != nil {
			return err
		}
		return a.Roster.Read(r.Context(), viewer, func(ctx context.Context, v *roster.View) error {
			return call{a, renderer{v}, w, r}.serve(ctx, r.PathValue("collection"), roster.ID(r.PathValue("id")), r.PathValue("list"))
		})
	}
}

func (c call) serve(ctx context.Context, collection string, id roster.ID, list string) error {
	below, known := lists[collection]
	if !known || (list != "" && !slices.Contains(below, list)) {
		return dialect.NoRoute(c.w, c.r)
	}
	if kind, isPlace := placeTypes[collection]; isPlace {
		return c.servePlaces(ctx, kind, id, list)
	}
	if id == "" {
		return c.list(ctx, roster.Query{Kinds: collections[collection]})
	}
	e, err := c.Get(ctx, id, collections[collection]...)
	if err != nil {
		return err
	}
	q, self := roster.Query{Kinds: collections[list]}, []roster.Entry{e}
	switch kind, isPlace := placeTypes[list]; {
	case list == "" && e.Kind == roster.Membership && e.TargetKind != roster.Class:
		return refusal.NotFound.Because("the membership is of no class")
	case list == "":
		return c.render(ctx, self, "", true)
	case isPlace:
		return c.placesOf(ctx, e, kind)
	case list == "enrollments" && e.Kind.IsPerson():
		q.Person = self
	case list == "enrollments" || e.Kind == roster.Course:
		q.Target = self
	case e.Kind.IsPerson():
		q.JoinedBy = self
	case list == "teachers":
		q.MembersOf, q.Kinds = self, roster.Employees
	default:
		q.MembersOf = self
	}
	return c.list(ctx, q)
}

func (c call) servePlaces(ctx context.Context, kind orgs.Type, id roster.ID, list string) error {
	if id == "" && !c.Trusted {
		// A person's schools are their own, and not all that have approved the app.
		if c.Person == nil {
			return c.listPlaces(ctx, nil)
		}
		return c.placesOf(ctx, *c.Person, kind)
	}
	if id == "" {
		return c.listPlaces(ctx, c.Places(c.Organizations, kind))
	}
	p, err := c.FindPlace(id, kind)
	switch q := (roster.Query{Kinds: collections[list]}); {
	case err != nil:
		return err
	case list == "":
		return c.sendPlaces(ctx, []roster.Place{p}, "", true)
	case q.Kinds[0].IsPerson():
		q.PlacedIn = []string{p.ID}
		return c.list(ctx, q)
	default:
		q.OwnedBy = []string{p.ID}
		return c.list(ctx, q)
	}
}

func (c call) placesOf(ctx context.Context, e roster.Entry, kind orgs.Type) error {
	ids, err := c.PlacesOf(ctx, e)
	if err != nil {
		return err
	}
	if kind == orgs.District {
		ids = dialect.Map(ids, func(id string) string { return c.Tree.District(id).ID })
	}
	slices.Sort(ids)
	return c.listPlaces(ctx, c.Places(slices.Compact(ids), kind))
}

func (c call) pageSize() (int, error) {
	return dialect.Number(c.r.Form, "$first", defaultFirst, 1, maxFirst)
}

const badAfter = "$after must be the id of an item of this list"

func (c call) nextPage(after roster.ID, cursor int64) string {
	query := url.Values{"$after": {after.UUID()}}
	if first := c.r.Form.Get("$first"); first != "" {
		query.Set("$first", first)
	}
	if cursor > 0 {
		query.Set("$cursor", strconv.FormatInt(cursor, 10)) // unlike $after, this works once the item is gone
	}
	return c.Site.URL(c.r.URL.EscapedPath()) + "?" + strings.ReplaceAll(query.Encode(), "%24", "$")
}

func (c call) listPlaces(ctx context.Context, all []roster.Place) error {
	first, err := c.pageSize()
	if err != nil {
		return err
	}
	if after := roster.ID(c.r.Form.Get("$after")); after != "" {
		i := slices.IndexFunc(all, func(p roster.Place) bool { return p.RosterID.Is(after) })
		if i < 0 {
			return refusal.BadRequest.Because(badAfter)
		}
		all = all[i+1:]
	}
	var next string
	if len(all) > first {
		all, next = all[:first], c.nextPage(all[first-1].RosterID, 0)
	}
	return c.sendPlaces(ctx, all, next, false)
}

func (c call) sendPlaces(ctx context.Context, places []roster.Place, next string, single bool) error {
	places, err := c.Detail(ctx, places...)
	if err != nil {
		return err
	}
	return send(c, dialect.Map(places, c.place), next, single)
}

func (c call) list(ctx context.Context, q roster.Query) error {
	first, firstErr := c.pageSize()
	cursor, err := dialect.Number(c.r.Form, "$cursor", 0, 0, math.MaxInt)
	if err = cmp.Or(firstErr, err); err != nil {
		return err
	}
	if q.After, q.Limit = int64(cursor), first+1; q.Kinds[0] == roster.Membership {
		q.TargetKind = roster.Class
	}
	if after := roster.ID(c.r.Form.Get("$after")); after != "" && cursor == 0 {
		last, err := c.Get(ctx, after, q.Kinds...)
		if errors.Is(err, db.ErrNotFound) {
			return refusal.BadRequest.Because(badAfter)
		} else if err != nil {
			return err
		}
		q.After = last.Key
	}
	found, err := c.List(ctx, q)
	if err != nil {
		return err
	}
	var next string
	if len(found) > first {
		found, next = found[:first], c.nextPage(found[first-1].ID, found[first-1].Key)
	}
	return c.render(ctx, found, next, false)
}

// render answers with entries that are all of one collection.
func (c call) render(ctx context.Context, found []roster.Entry, next string, single bool) error {
	switch {
	case len(found) > 0 && found[0].Kind.IsPerson():
		people, err := c.people(ctx, found)
		if err != nil {
			return err
		}
		return send(c, people, next, single)
	case len(found) == 0 || found[0].Kind == roster.Class:
		return send(c, dialect.Map(found, c.class), next, single)
	case found[0].Kind == roster.Membership:
		return send(c, dialect.Map(found, c.enrollment), next, single)
	case found[0].Kind == roster.Term:
		return send(c, dialect.Map(found, c.session), next, single)
	}
	return send(c, dialect.Map(found, c.course), next, single)
}

func send[T any](c call, items []T, next string, single bool) error {
	if single {
		return answer(c.w, c.r, items[0], "")
	}
	return answer(c.w, c.r, items, next)
}
