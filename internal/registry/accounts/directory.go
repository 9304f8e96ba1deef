package accounts

import (
	"context"
	"errors"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/roles"
)

// backend stores accounts under canonical user names. Its writes join the database change in
// ctx, or are undone if that change fails.
type backend interface {
	get(ctx context.Context, username string) (Account, error)
	save(ctx context.Context, a Account) error
	remove(ctx context.Context, username string) error
	list(ctx context.Context, f Filter, q db.Query) (db.Page[Account], error)
	setPassword(ctx context.Context, username, password string) error
	// hasPassword takes about as long whether or not the account exists.
	hasPassword(ctx context.Context, username, password string) (bool, error)
	ping(ctx context.Context) error
}

// Config says where the accounts are.
type Config struct {
	DB   *db.DB
	Orgs *orgs.Store
	URL  string // of LDAP; empty to use DB
}

// Directory holds the rules that are the same wherever accounts are stored.
type Directory struct {
	backend backend
	orgs    *orgs.Store
}

// Open returns the directory in the database, or connects to LDAP.
func Open(ctx context.Context, c Config) (*Directory, error) {
	if c.URL == "" {
		return &Directory{embedded{c.DB}, c.Orgs}, nil
	}
	b, err := openLDAP(ctx, c.URL, c.Orgs)
	if err != nil {
		return nil, err
	}
	return &Directory{b, c.Orgs}, nil
}

// validUsername reports whether any account could have this name.
func validUsername(username string) bool { return field.Text("", username) == nil }

// Get returns an account, or [db.ErrNotFound].
func (d *Directory) Get(ctx context.Context, username string) (Account, error) {
	username = Canonical(username)
	if !validUsername(username) {
		return Account{}, db.ErrNotFound
	}
	return d.backend.get(ctx, username)
}

// Check returns the first thing that would keep a from being saved.
func (d *Directory) Check(ctx context.Context, a Account) error {
	if a.Organization == (orgs.Ref{}) {
		return a.CheckFor("")
	}
	o, err := d.orgs.Require(ctx, "organization", a.Organization)
	if err != nil {
		return err
	}
	return a.CheckFor(o.Type)
}

// Save creates or updates an account. A new one cannot sign in until it has a password.
func (d *Directory) Save(ctx context.Context, a Account) error {
	a.Username = Canonical(a.Username)
	if err := d.Check(ctx, a); err != nil {
		return err
	}
	a.Roles = InOrder(a.Roles)
	return d.backend.save(ctx, a)
}

// Delete removes an account.
func (d *Directory) Delete(ctx context.Context, username string) error {
	return d.backend.remove(ctx, Canonical(username))
}

// Filter narrows a list of accounts.
type Filter struct {
	Scope orgs.Scope
	Role  roles.Admin // empty for any
}

// List returns accounts, sorted by name.
func (d *Directory) List(ctx context.Context, f Filter, q db.Query) (db.Page[Account], error) {
	return d.backend.list(ctx, f, q)
}

// SetPassword replaces an account's password.
func (d *Directory) SetPassword(ctx context.Context, username, password string) error {
	if err := CheckPassword(password); err != nil {
		return err
	}
	a, err := d.Get(ctx, username)
	if err != nil {
		return err
	}
	return d.backend.setPassword(ctx, a.Username, password)
}

// HasPassword reports whether an account, enabled or not, has this password.
func (d *Directory) HasPassword(ctx context.Context, username, password string) (bool, error) {
	username = Canonical(username)
	// LDAP would take an empty password for an anonymous bind, and say yes.
	if password == "" || len(password) > maxPassword || !validUsername(username) {
		return false, nil
	}
	return d.backend.hasPassword(ctx, username, password)
}

// Authenticate returns the enabled account that has this password. An unknown name, a wrong
// password and a disabled account are refused alike.
func (d *Directory) Authenticate(ctx context.Context, username, password string) (Account, error) {
	right, err := d.HasPassword(ctx, username, password)
	if err != nil {
		return Account{}, err
	}
	a, err := d.Get(ctx, username)
	switch {
	case errors.Is(err, db.ErrNotFound):
		// The name stays out of the log: people type passwords into that field.
		return Account{}, refusal.WrongPassword.Because("no account has that user name")
	case err != nil:
		return Account{}, err
	case !right:
		return Account{}, a.Refuse(refusal.WrongPassword.Because("the password is wrong"))
	case a.Disabled:
		return Account{}, a.Refuse(refusal.WrongPassword.Because("the account is disabled"))
	}
	return a, nil
}

// Ping reports whether the directory answers.
func (d *Directory) Ping(ctx context.Context) error { return d.backend.ping(ctx) }
