package roster

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Orphans is the job of removing what belonged to a tenant's deleted organizations.
type Orphans struct {
	Tenant string `json:"tenant"`
}

// Kind implements river.JobArgs.
func (Orphans) Kind() string { return "roster_orphans" }

// RemoveOrphans deletes the entries of organizations that no longer exist, and frees their ids.
func (s *Store) RemoveOrphans(ctx context.Context, job Orphans) error {
	deleted, err := s.Orgs.Deleted(ctx)
	if err != nil {
		return err
	}
	var ids []string
	for _, ref := range deleted {
		if ref.Tenant == job.Tenant {
			ids = append(ids, ref.ID)
		}
	}
	_, err = s.Orgs.Tenant(ctx, job.Tenant)
	tenantGone := errors.Is(err, db.ErrNotFound) || slices.Contains(ids, "")
	if err != nil && !tenantGone {
		return err
	}
	_, err = s.Write(ctx, Job{Root: orgs.Ref{Tenant: job.Tenant}, Confirmed: true}, func(w *Writer) error {
		if tenantGone {
			return w.removeTenant()
		}
		return w.purgeOrphans(ids)
	})
	if err != nil {
		return err
	}
	return s.Orgs.Release(ctx, job.Tenant, ids)
}

// removeTenant leaves nothing, not even a change log: nobody is left to read it.
func (w *Writer) removeTenant() error {
	err := w.s.db.Exec(w.ctx, `DELETE FROM roster_aliases WHERE n IN (SELECT n FROM roster WHERE tenant = $1)`, w.Root.Tenant)
	for _, table := range []string{"roster", "roster_retired", "roster_changes", "roster_sequences"} {
		err = cmp.Or(err, w.s.db.Exec(w.ctx, `DELETE FROM `+table+` WHERE tenant = $1`, w.Root.Tenant))
	}
	return err
}

func (w *Writer) purgeOrphans(deleted []string) error {
	owners, err := db.All(w.ctx, w.s.db, db.Value[string], `SELECT DISTINCT organization FROM roster WHERE tenant = $1`, w.Root.Tenant)
	if err != nil {
		return err
	}
	// What a deleted district sent goes too, even if a tenant-wide import left it to no organization.
	var where db.Where
	where.Is("tenant", w.Root.Tenant)
	where.And(db.In(w.s.db, &where, "sender", deleted))
	where.And(db.In(w.s.db, &where, "organization", w.aboveDistricts()))
	sent, err := db.All(w.ctx, w.s.db, db.Value[int64], `SELECT n FROM roster`+where.SQL(), where.Args...)
	for _, n := range sent {
		w.removal.requested[n] = true
	}
	// Hang the deleted organizations below a placeholder, and purge only that.
	placeholder := orgs.Organization{Ref: orgs.Ref{ID: "\x01"}}
	w.Tree.Put(placeholder)
	for _, id := range owners {
		if _, exists := w.Tree.Get(id); !exists && id != "" {
			w.Tree.Put(orgs.Organization{Ref: orgs.Ref{ID: id}, Parent: placeholder.ID})
		}
	}
	w.Purge()
	w.Root.ID, w.sender, w.removal.orphans = placeholder.ID, sender{true, placeholder.ID}, true
	return err
}

func (w *Writer) aboveDistricts() []string {
	return slices.DeleteFunc(w.Tree.Below(""), func(id string) bool {
		o, _ := w.Tree.Get(id)
		return id != "" && o.Type != orgs.State
	})
}

// Losses counts what deleting some organizations would take from the roster.
type Losses struct{ Students, Others, Classes int }

// Losses counts the people who are owned by or placed in the organizations, and their classes.
func (s *Store) Losses(ctx context.Context, tenant string, organizations []string) (Losses, error) {
	var w db.Where
	w.Is("tenant", tenant)
	w.And(db.In(s.db, &w, "organization", organizations))
	return db.One(ctx, s.db, func(l *Losses) []any { return []any{&l.Students, &l.Others, &l.Classes} }, `
		SELECT count(CASE WHEN kind = 'student' THEN 1 END), count(CASE WHEN kind IN ('teacher', 'staff', 'parent') THEN 1 END), count(CASE WHEN kind = 'class' THEN 1 END)
		FROM roster WHERE n IN (SELECT CASE WHEN kind = 'placement' THEN person ELSE n END FROM roster`+w.SQL()+` AND kind <> 'membership')`, w.Args...)
}
