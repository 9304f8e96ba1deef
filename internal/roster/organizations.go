package roster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// MaxOrganizations is the most organizations that one export may have.
const MaxOrganizations = 20_000

// PutOrganizations puts rows that each have one organization, parents first, and flushes them. Its
// first call settles whose export this is, so it comes before any other row.
func (w *Writer) PutOrganizations(rows []Row) error {
	if len(rows) > MaxOrganizations {
		return Faultf(rows[0].File, 0, "it is over the limit of %d organizations", MaxOrganizations)
	}
	position, exported := map[string]int{}, exportedOrganizations{}
	for i, r := range slices.Backward(rows) {
		if len(r.Entries) > 0 {
			position[r.Entries[0].Organization], exported[r.Entries[0].Organization] = i, r.Entries[0]
		}
	}
	if err := w.identify(exported); err != nil {
		return err
	}
	done := make([]bool, len(rows))
	var put func(i int) error
	put = func(i int) error {
		if done[i] {
			return nil
		}
		done[i] = true
		for _, e := range rows[i].Entries {
			if parent, ok := position[e.Above]; ok {
				if err := put(parent); err != nil {
					return err
				}
			}
		}
		return w.Put(rows[i])
	}
	for i := range rows {
		if err := put(i); err != nil {
			return err
		}
	}
	return w.Flush()
}

// NewOrganization returns the entry for an organization.
func NewOrganization(ref orgs.Ref, kind orgs.Type, name, parent string) Entry {
	return Entry{ID: OrganizationID(ref), Kind: Organization, Organization: ref.ID, Facts: Facts{SourceID: ref.ID, Name: name, Type: string(kind), Above: parent}}
}

// placeOrganization works out what an organization's row does to the tree. The tree follows a
// change in the export, and otherwise keeps what administrators have made of it.
func (w *Writer) placeOrganization(x *planned) error {
	e := x.entry
	if bad, ok := errors.AsType[*field.Error](cmp.Or(field.Key("id", e.Organization), field.Text("name", e.Name))); ok {
		return failf("its %s %s", bad.Path, bad.Message)
	}
	o, exists := w.Tree.Get(e.Organization)
	switch {
	case (exists && w.isAbove(o.ID)) || w.notOurs[e.Organization]:
		return skipError("rows that belong to an organization above")
	case exists && !w.Owns(o.ID):
		return failf("the organization %q is outside %q", o.ID, w.Root.ID)
	}
	before, lastImport := o, e.Facts
	if !exists {
		o, lastImport = orgs.Organization{Ref: orgs.Ref{Tenant: w.Root.Tenant, ID: e.Organization}, Type: orgs.Type(e.Type), Parent: w.Root.ID}, Facts{}
		if o.Type == orgs.School {
			o.Parent = w.Sender()
		}
	} else if stored := w.storedOrganization(e.ID); stored != nil && stored.sealed != nil {
		var err error
		if lastImport, err = w.factsOf(stored); err != nil {
			return err
		}
	}
	if lastImport.Name != e.Name {
		o.Name = e.Name
	}
	_, parentExists := w.Tree.Get(e.Above)
	switch {
	case e.Above == "" || o.ID == w.Root.ID || w.isAbove(e.Above) || w.notOurs[e.Above]:
	case !parentExists:
		x.note = fmt.Sprintf("the parent %q of %q was not sent, so that stands below %q; send the parent, or move it in the console", e.Above, e.SourceID, cmp.Or(o.Parent, w.Root.Tenant))
	case lastImport.Above == e.Above:
	case !w.Owns(e.Above) || w.Tree.Within(o.ID, e.Above):
		return failf("it cannot stand below %q", e.Above)
	default:
		o.Parent = e.Above
	}
	if o != before {
		x.tree = &o
	}
	return nil
}

// storedOrganization goes by the id alone, since organizations' ids are unique in a tenant.
func (w *Writer) storedOrganization(id ID) *stored {
	if i := slices.IndexFunc(w.stored[id], func(c *stored) bool { return c.id == id }); i >= 0 {
		return w.stored[id][i]
	}
	return nil
}

// changeTree applies a change to the job's tree, and reports the organization if it is new.
func (w *Writer) changeTree(o orgs.Organization) {
	if _, exists := w.Tree.Get(o.ID); !exists && len(w.report.NewOrganizations) < maxNewOrganizations {
		w.report.NewOrganizations = append(w.report.NewOrganizations, AddedOrganization{o.ID, o.Name, o.Type, o.Parent})
		if o.Type == orgs.District && o.ID == w.sender.id {
			w.Note(Faultf("", 0, "it adds the district %q, and no realm reaches that unless one above it does; if it is one that you have, %s, and delete the new one if it was added", o.ID, overruleDistrict))
		}
	}
	w.Tree.Put(o)
	w.organizations = append(w.organizations, o)
}

// organizationsPerChange keeps each hold on the main database, which logins write to, short.
const organizationsPerChange = 25

// saveTree stores the changes to the tree. They come before the roster's commit: a job that is cut
// off between the two leaves only empty organizations, which its repeat then fills.
func (w *Writer) saveTree(ctx context.Context) error {
	var took time.Duration
	for some := range slices.Chunk(w.organizations, organizationsPerChange) {
		if w.s.Main.HasOneWriter() {
			time.Sleep(took) // SQLite's waiting writers poll, and would never find it free
		}
		began := time.Now()
		err := w.s.Main.Change(ctx, func(ctx context.Context) (err error) {
			for i := 0; i < len(some) && err == nil; i++ {
				err = w.SaveOrganization(ctx, some[i])
			}
			return err
		})
		if took = min(time.Since(began), time.Second/4); err != nil {
			return err
		}
	}
	return nil
}
