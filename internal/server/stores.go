package server

import (
	"context"
	"errors"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/core/access"
	"github.com/hallpass-sso/hallpass/internal/core/recentlogins"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/internal/registry/accesskeys"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
	"github.com/hallpass-sso/hallpass/internal/registry/apps"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/registry/settings"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/gradelevels"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/roster/usage"
	"github.com/hallpass-sso/hallpass/realms"
)

// Storage says where everything is kept. An empty URL means embedded.
type Storage struct {
	Dir      string
	Database string
	Redis    string
	LDAP     string

	MasterKey string // if it is not in Dir
}

// OpenAdmin opens the stores that hold the set-up, which is all that commands run beside a
// server need. The caller closes the service.
func OpenAdmin(ctx context.Context, where Storage, networks outbound.Networks, clock clockwork.Clock) (*admin.Service, error) {
	database := db.Config{Dir: where.Dir, URL: where.Database, Clock: clock}
	d, err := db.Open(ctx, database)
	if err != nil {
		return nil, err
	}
	tree := orgs.NewStore(d)
	s := &admin.Service{
		DB: d, Orgs: tree, Realms: realms.NewStore(realms.Config{DB: d, Orgs: tree}), Apps: apps.NewStore(d, tree),
		Credentials: &accounts.Credentials{DB: d, Clock: clock}, Settings: settings.NewStore(d),
		Signups: &accounts.Signups{DB: d, Clock: clock}, People: &recentlogins.Store{DB: d, Clock: clock}, Audit: &audit.Log{DB: d, Clock: clock},
		Traces: &diagnosis.Traces{DB: d, Clock: clock}, KeyConfig: certs.Config{DB: d, Clock: clock, MasterKey: where.MasterKey, Dir: where.Dir},
		AccessKeys: accesskeys.NewStore(d), Grades: &gradelevels.Store{DB: d}, Usage: &usage.Store{DB: d, Clock: clock},
		Networks: networks, Clock: clock,
	}
	if s.Accounts, err = accounts.Open(ctx, accounts.Config{DB: d, Orgs: tree, URL: where.LDAP}); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	s.Roster = &roster.Store{Main: d, Orgs: tree, Clock: clock}
	if err := s.Roster.Open(ctx, database); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	s.Imports = &imports.Service{DB: d, Roster: s.Roster, Orgs: tree, Audit: s.Audit, Clock: clock, Formats: rosterFormats()}
	s.Access = &access.Access{
		Roster: s.Roster, AccessKeys: s.AccessKeys, Realms: s.Realms, Apps: s.Apps, Accounts: s.Accounts, Orgs: tree, Credentials: s.Credentials, Settings: s.Settings,
	}
	return s, nil
}
