package sli

import (
	"cmp"
	"maps"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

const (
	defaultLimit = 50
	maxLimit     = 10_000
	maxIDs       = 100
)

func (c *call) resource(name string) (*resource, error) {
	i := slices.IndexFunc(resources, func(r *resource) bool { return r.name == name })
	if i < 0 {
		return nil, refusal.NotFound.Because("there is no resource %q", name)
	}
	if !c.MayList(resources[i].kinds[0]) {
		return nil, refusal.Forbidden.Because("the person's rights do not include reading %s", name)
	}
	return resources[i], nil
}

// paging reads offset and limit. A limit of 0 asks for the largest page.
func (c *call) paging() (offset, limit int, err error) {
	offset, offsetErr := dialect.Number(c.r.Form, "offset", 0, 0, math.MaxInt32-maxLimit)
	limit, err = dialect.Number(c.r.Form, "limit", defaultLimit, 0, math.MaxInt32)
	return offset, min(cmp.Or(limit, maxLimit), maxLimit), cmp.Or(offsetErr, err)
}

// ignoredParameters filter nothing: they page a list, or only shape an answer.
var ignoredParameters = []string{"offset", "limit", "includeFields", "excludeFields", "includeCustom", "views", "selector", "sortBy", "sortOrder", "_"}

// refuseOtherFilters refuses a filter that is not served, since the caller would take a whole list for the matches.
func (c *call) refuseOtherFilters(served ...string) error {
	for _, name := range slices.Sorted(maps.Keys(c.r.Form)) {
		if !slices.Contains(ignoredParameters, name) && !slices.Contains(served, name) {
			return refusal.BadRequest.Because("this list cannot be filtered by %q", name)
		}
	}
	return nil
}

func (c *call) setPagingHeaders(total, offset, limit int) {
	c.w.Header().Set("TotalCount", strconv.Itoa(total))
	for rel, at := range map[string]int{"next": offset + limit, "prev": max(0, offset-limit)} {
		if query := maps.Clone(c.r.Form); at < total && at != offset {
			query.Set("offset", strconv.Itoa(at))
			c.w.Header().Add("Link", "<"+web.WithQuery(c.Site.URL(c.r.URL.EscapedPath()), query)+">; rel="+rel)
		}
	}
}

// answerQuery answers with a page of what the roster finds.
func (c *call) answerQuery(r *resource, q roster.Query) (err error) {
	served := []string{r.key}
	if q.Kinds = r.kinds; q.Search != "" {
		served = append(served, "q")
	}
	if err := c.refuseOtherFilters(served...); err != nil {
		return err
	}
	if wanted := c.r.Form.Get(r.key); wanted != "" {
		if r.kinds[0].IsPerson() {
			q.SourceID = wanted
		}
		all, err := c.List(c.ctx(), q)
		return cmp.Or(err, c.answerAll(withKey(all, wanted), c.record))
	}
	if q.Offset, q.Limit, err = c.paging(); err != nil {
		return err
	}
	found, err := c.List(c.ctx(), q)
	total := q.Offset + len(found)
	if err == nil && (len(found) == q.Limit || (len(found) == 0 && q.Offset > 0)) {
		total, err = c.Count(c.ctx(), q)
	}
	c.setPagingHeaders(total, q.Offset, q.Limit)
	return cmp.Or(err, answer(c, dialect.Map(found, c.record)))
}

func withKey(all []roster.Entry, wanted string) []roster.Entry {
	return slices.DeleteFunc(all, func(e roster.Entry) bool { return wanted != "" && e.SourceID != wanted })
}

// answerAll answers with a page of a list that is already loaded.
func (c *call) answerAll(all []roster.Entry, render func(roster.Entry) roster.Fields) error {
	offset, limit, err := c.paging()
	if err != nil {
		return err
	}
	c.setPagingHeaders(len(all), offset, limit)
	return answer(c, dialect.Map(all[min(offset, len(all)):min(offset+limit, len(all))], render))
}

// organizations returns as entries the organizations with these ids that are within the view.
func (c *call) organizations(r *resource, ids []string) ([]roster.Entry, error) {
	places, err := c.Detail(c.ctx(), c.Places(ids, r.types...)...)
	return dialect.Map(places, roster.Place.Entry), err
}

func (c *call) answerOrganizations(r *resource, ids []string) error {
	all, err := c.organizations(r, ids)
	return cmp.Or(err, c.refuseOtherFilters(r.key), c.answerAll(withKey(all, c.r.Form.Get(r.key)), c.record))
}

func (c *call) list() error {
	r, err := c.resource(c.r.PathValue("resource"))
	switch {
	case err != nil:
		return err
	case r.types != nil:
		return c.answerOrganizations(r, c.Organizations)
	}
	return c.answerQuery(r, roster.Query{})
}

// recordsInPath returns those of the path's records that the person may see, in the path's order. If that
// is none, it is not found.
func (c *call) recordsInPath() (r *resource, found []roster.Entry, err error) {
	if r, err = c.resource(c.r.PathValue("resource")); err != nil {
		return nil, nil, err
	}
	ids := dialect.Map(strings.Split(c.r.PathValue("ids"), ","), func(id string) roster.ID { return roster.ID(strings.TrimSpace(id)) })
	switch {
	case len(ids) > maxIDs:
		err = refusal.TooLarge.Because("a path may have at most %d ids", maxIDs)
	case r.types != nil:
		found, err = c.organizations(r, slices.DeleteFunc(slices.Clone(c.Organizations), func(id string) bool { return !slices.Contains(ids, c.Place(id).RosterID) }))
	default:
		found, err = c.List(c.ctx(), roster.Query{Kinds: r.kinds, IDs: ids})
	}
	if err == nil && len(found) == 0 {
		err = refusal.NotFound.Because("none of these %s is within the view", r.name)
	}
	slices.SortFunc(found, func(a, b roster.Entry) int { return slices.Index(ids, a.ID) - slices.Index(ids, b.ID) })
	return r, found, err
}

func (c *call) get() error {
	_, found, err := c.recordsInPath()
	switch {
	case err != nil:
		return err
	case strings.Contains(c.r.PathValue("ids"), ","):
		return answer(c, dialect.Map(found, c.record))
	}
	return answer(c, c.record(found[0]))
}

// related serves /sections/ID/studentSectionAssociations, the same with /students after it, and
// /sections/ID/students, which is short for that.
func (c *call) related() error {
	from, found, err := c.recordsInPath()
	if err != nil {
		return err
	}
	relation, other := c.r.PathValue("relation"), c.r.PathValue("other")
	places := dialect.Map(found, func(e roster.Entry) string { return e.Organization })
	for _, a := range associations {
		switch to := a.otherEnd(from); {
		case to == nil:
		case relation == a.name && other == "":
			return c.answerLinks(a, from, found, places)
		case (relation == a.name && other == to.name) || (relation == to.name && other == ""):
			return c.answerOtherEnd(a, from, to, found, places)
		}
	}
	if to, err := c.resource(relation); err == nil && other == "" && from.types != nil && slices.Contains(ownedResources, to) {
		return c.answerQuery(to, roster.Query{OwnedBy: places})
	}
	return refusal.NotFound.Because("%s have no %s", from.name, path.Join(relation, other))
}

func (c *call) answerLinks(a association, from *resource, found []roster.Entry, places []string) error {
	q := roster.Query{Kinds: []roster.Kind{a.kind}}
	switch {
	case from.overlaps(a.person):
		q.Person = found
	case from.types != nil:
		q.OwnedBy = places
	default:
		q.Target = found
	}
	links, err := c.List(c.ctx(), q)
	links = slices.DeleteFunc(links, func(l roster.Entry) bool { return !a.has(l) })
	return cmp.Or(err, c.refuseOtherFilters(), c.answerAll(links, func(l roster.Entry) roster.Fields { return c.link(a, l) }))
}

func (c *call) answerOtherEnd(a association, from, to *resource, found []roster.Entry, places []string) error {
	if _, err := c.resource(to.name); err != nil {
		return err
	}
	switch {
	case from.types != nil:
		return c.answerQuery(to, roster.Query{PlacedIn: places})
	case to.types != nil:
		all, err := c.Whereabouts(c.ctx(), found...)
		var ids []string
		for _, w := range all {
			ids = append(ids, w.Organizations...)
		}
		slices.Sort(ids)
		return cmp.Or(err, c.answerOrganizations(to, slices.Compact(ids)))
	case from.overlaps(a.person):
		return c.answerQuery(to, roster.Query{JoinedBy: found})
	}
	return c.answerQuery(to, roster.Query{MembersOf: found})
}

// search finds students, unless the path names other people. It is paged within its 250 results.
func (c *call) search() error {
	r, err := c.resource(cmp.Or(c.r.PathValue("resource"), students.name))
	switch q := c.r.Form.Get("q"); {
	case err != nil:
		return err
	case r.types != nil:
		return refusal.NotFound.Because("%s cannot be searched", r.name)
	case len(text.Words(q)) == 0:
		return refusal.BadRequest.Because("q must hold the beginning of a name")
	default:
		return c.answerQuery(r, roster.Query{Search: q})
	}
}

func (c *call) home() error {
	var links []link
	if c.Person != nil {
		links = c.links(*c.Person)
	}
	return answer(c, struct {
		Links []link `json:"links"`
	}{append([]link{}, links...)})
}
