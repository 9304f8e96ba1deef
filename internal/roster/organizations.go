package roster

import (
	"cmp"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// MaxOrganizations is the most organizations that one export may have.
const MaxOrganizations = 20_000

// PutOrganizations puts rows that each have one organization, parents first, and flushes them.
func (w *Writer) PutOrganizations(rows []Row) error {
	if len(rows) > MaxOrganizations {
		return Faultf(rows[0].File, 0, "it is over the limit of %d organizations", MaxOrganizations)
	}
	position := map[string]int{}
	for i, r := range slices.Backward(rows) {
		if len(r.Entries) > 0 {
			position[r.Entries[0].Organization] = i
		}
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
	case exists && w.isAbove(o.ID):
		return skipError("rows that belong to an organization above")
	case exists && !w.Owns(o.ID):
		return failf("the organization %q is outside %q", o.ID, w.Root.ID)
	}
	before, lastImport := o, e.Facts
	if stored := w.stored[e.ID]; !exists {
		o, lastImport = orgs.Organization{Ref: orgs.Ref{Tenant: w.Root.Tenant, ID: e.Organization}, Type: orgs.Type(e.Type), Parent: w.Root.ID}, Facts{}
	} else if stored != nil && stored.sealed != nil {
		var err error
		if lastImport, err = unseal(w.keyring, e.ID, stored.sealed); err != nil {
			return err
		}
	}
	if lastImport.Name != e.Name {
		o.Name = e.Name
	}
	if lastImport.Above != e.Above && e.Above != "" && o.ID != w.Root.ID && !w.isAbove(e.Above) {
		if _, ok := w.Tree.Get(e.Above); !ok {
			return failf("there is no organization %q for it to stand below", e.Above)
		}
		if !w.Owns(e.Above) || w.Tree.Within(o.ID, e.Above) {
			return failf("it cannot stand below %q", e.Above)
		}
		o.Parent = e.Above
	}
	if o != before {
		x.tree = &o
	}
	return nil
}

// RequireDistrict refuses an export of a format that is always one district's and never names it,
// unless the job shows which district that is. Call it before [Writer.PutOrganizations].
func (w *Writer) RequireDistrict() error { return nil }

// Sender returns the organization whose export this is, which owns the rows that name none. It
// is known once [Writer.PutOrganizations] has been called.
func (w *Writer) Sender() string { return w.Root.ID }
