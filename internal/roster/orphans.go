package roster

import (
	"cmp"
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Orphans is the job of removing what belonged to a tenant's deleted organizations.
type Orphans struct {
	Tenant string `json:"tenant"`
}

// Kind implements river.JobArgs.
func (Orphans) Kind() string { return "roster_orphans" }

// RemoveOrphans deletes the entries of organizations that no longer exist.
func (s *Store) RemoveOrphans(ctx context.Context, job Orphans) error {
	_, err := s.Write(ctx, Job{Root: orgs.Ref{Tenant: job.Tenant}, Confirmed: true}, func(w *Writer) error {
		owners, err := db.All(w.ctx, s.db, db.Value[string], `SELECT DISTINCT organization FROM roster WHERE tenant = $1`, job.Tenant)
		_, tenantErr := s.Orgs.Tenant(ctx, job.Tenant)
		gone := errors.Is(tenantErr, db.ErrNotFound)
		if !gone {
			err = cmp.Or(err, tenantErr)
		}
		// Hang the deleted organizations below a placeholder, and purge only that.
		placeholder := orgs.Organization{Ref: orgs.Ref{ID: "\x00"}}
		w.Tree.Put(placeholder)
		for _, id := range owners {
			if _, exists := w.Tree.Get(id); !exists && id != "" {
				w.Tree.Put(orgs.Organization{Ref: orgs.Ref{ID: id}, Parent: placeholder.ID})
			}
		}
		if w.Purge(); !gone {
			w.Root.ID = placeholder.ID
		}
		return err
	})
	return err
}
