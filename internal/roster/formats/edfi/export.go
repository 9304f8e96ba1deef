package edfi

import (
	"cmp"
	"encoding/xml"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

const (
	// maxHeld bounds what is kept in memory from one pass over the files to the next.
	maxHeld = 256 << 20
	// heldOverhead is roughly what a map needs for an entry, besides its content.
	heldOverhead = 64
	// maxBatch bounds the bytes in the rows that wait in the writer, which only counts them.
	maxBatch = 8 << 20
)

// export is the state of one import.
type export struct {
	w       *roster.Writer
	version version
	files   []*interchange
	purge   bool
	feeds   map[string]string // each with the first file that has records of it
	remarks remarks

	organizations []roster.Row
	unlisted      map[string]bool         // the ids of [unlistedOrganizations]
	teachers      map[string]position     // of their first section, or zero once they are written
	details       map[string]*heldDetails // by student
	detailsFailed bool

	held, batch int
	err         error // the first from the store while converting a record
}

// interchange is a file, with what its survey found.
type interchange struct {
	archive.File
	stages     map[stage]bool
	identities identities
}

// feed names the feed of a kind of record. Version 1 has one for all; later each has its own,
// so that a full export removes only kinds that it has, and each is judged alone.
func (x *export) feed(kind string) string {
	if x.version == version1 {
		return "edfi"
	}
	return "edfi." + kind
}

// isComplete reports whether the records of a kind that the export lacks are to be removed.
func (x *export) isComplete(kind string) bool { return x.purge || x.w.IsFull(x.feed(kind)) }

func (x *export) reserve(file string, bytes int) error {
	if x.held += bytes + heldOverhead; x.held > maxHeld {
		return roster.Faultf(file, 0, "the export's organizations, id attributes and student details are over the limit of %d MiB; send it in parts", maxHeld>>20)
	}
	return nil
}

// stored returns a person as an earlier import left them, or the zero value.
func (x *export) stored(kind roster.Kind, key string) roster.Entry {
	e, err := x.w.Stored(roster.PersonID(kind, x.w.Root.Tenant, key))
	x.err = cmp.Or(x.err, err)
	return e
}

// lookahead returns what to do with a kind of record in [stageLookahead], or nil.
func (x *export) lookahead(kind string) func(*record) error {
	if x.version == version1 {
		return nil
	}
	return lookaheads[kind]
}

// survey finds the stages that a file has records of, and the records that others may refer to by id.
func (x *export) survey(f *interchange) error {
	return records(f.File, 0.5, func(start xml.StartElement) bool {
		name := x.version.kindOf(start.Name.Local)
		kind, known := kinds[name]
		if known {
			f.stages[kind.stage], x.feeds[x.feed(name)] = true, cmp.Or(x.feeds[x.feed(name)], f.Name)
		}
		if x.lookahead(name) != nil {
			f.stages[stageLookahead] = true
		} else if !known {
			x.w.Skip(name)
		}
		return x.version > version1 && (slices.Contains(unlistedOrganizations, name) || (known && kind.stage != stageLinks && attribute(start, "id") != ""))
	}, func(e element) error {
		translate(e.node)
		size := 0
		if slices.Contains(unlistedOrganizations, e.name) {
			key := e.childText("StateOrganizationId")
			x.unlisted[key], size = key != "", len(key)
		}
		return x.reserve(f.Name, size+f.identities.add(e.node))
	})
}

func (x *export) readStage(current stage) error {
	wanted := func(start xml.StartElement) bool {
		name := x.version.kindOf(start.Name.Local)
		return kinds[name].stage == current || (current == stageLookahead && x.lookahead(name) != nil)
	}
	for _, f := range x.files {
		if !f.stages[current] {
			continue
		}
		err := records(f.File, 0.5/float64(len(f.stages)), wanted, func(e element) error {
			r := x.newRecord(f, e)
			if current == stageLookahead {
				return lookaheads[r.name](r)
			}
			return x.write(r)
		})
		if err != nil {
			return err
		}
	}
	switch current {
	case stageOrganizations:
		rows := x.organizations
		x.organizations = nil
		return x.w.PutOrganizations(rows)
	case stageRecords:
		if err := cmp.Or(x.updateAbsentStudents(), x.promoteAbsentTeachers()); err != nil {
			return err
		}
	}
	return x.w.Flush()
}

func (x *export) newRecord(f *interchange, e element) *record {
	r := &record{node: e.node, position: position{f.Name, e.line}, x: x, spelt: e.name, tenant: x.w.Root.Tenant}
	if e.tooLarge != nil {
		r.failf("%v", e.tooLarge)
	}
	if x.version > version1 {
		translate(r.node)
		if err := f.identities.resolve(r.node); err != nil {
			r.failf("%v", err)
		}
	}
	r.fields = r.node.fields()
	return r
}

func (x *export) write(r *record) error {
	if x.isUnlisted(r) {
		x.w.Skip(r.spelt + " of an organization that is no school or agency")
		return nil
	}
	e := kinds[r.name].read(r)
	if e.General = r.fields; e.Kind.IsPerson() || e.Kind.IsLink() {
		e.General, e.Restricted = partition(r.fields, general)
	}
	row := roster.Row{File: r.File, Line: r.Line, Feed: x.feed(r.name), Entries: []roster.Entry{e}, Labels: r.labels, Problem: r.problem}
	if r.problem != nil {
		x.w.MarkDamaged(row.Feed) // its keys may be among what could not be read
	}
	if e.Kind != roster.Organization {
		return x.put(row)
	}
	if x.organizations = append(x.organizations, row); len(x.organizations) > roster.MaxOrganizations {
		return roster.Faultf(r.File, 0, "it is over the limit of %d organizations", roster.MaxOrganizations)
	}
	return x.reserve(r.File, sizeOf(row))
}

// isUnlisted reports whether one of the [unlistedOrganizations] owns a record, or what it is a link to.
func (x *export) isUnlisted(r *record) bool {
	owners := []*node{r.child(organizationReferences...)}
	if kinds[r.name].stage == stageLinks {
		owners = append(owners, r.child("ProgramReference", "CohortReference"))
	}
	return len(x.unlisted) > 0 && slices.ContainsFunc(owners, func(n *node) bool { return x.unlisted[n.value("StateOrganizationId")] })
}

func (x *export) put(row roster.Row) error {
	if err := cmp.Or(x.err, x.w.Put(row)); err != nil {
		return err
	}
	if x.batch += sizeOf(row); x.batch < maxBatch {
		return nil
	}
	x.batch = 0
	return x.w.Flush()
}

// sizeOf estimates a row's memory by its fields, which repeat all else that it has.
func sizeOf(row roster.Row) (bytes int) {
	for _, e := range row.Entries {
		for _, fields := range []roster.Fields{e.General, e.Restricted} {
			for name, value := range fields {
				bytes += heldOverhead + len(name) + len(value)
			}
		}
	}
	return bytes
}
