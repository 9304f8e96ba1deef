package accounts

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

const ldapTimeout = 3 * time.Second

// ldapServer keeps accounts in a directory, in the standard schema alone.
type ldapServer struct {
	orgs             *orgs.Store
	address          string
	bindDN, password string
	people, groups   string
}

func openLDAP(ctx context.Context, rawURL string, tree *orgs.Store) (*ldapServer, error) {
	u, err := url.Parse(rawURL)
	if err != nil || (u.Scheme != "ldap" && u.Scheme != "ldaps") || u.User == nil || len(u.Path) < 2 {
		return nil, errors.New("--ldap must be a URL such as ldaps://cn=admin,dc=example,dc=org:password@host/dc=example,dc=org")
	}
	base := strings.TrimPrefix(u.Path, "/")
	s := &ldapServer{orgs: tree, address: u.Scheme + "://" + u.Host, bindDN: u.User.Username(), people: "ou=people," + base, groups: "ou=groups," + base}
	s.password, _ = u.User.Password()

	err = s.do(ctx, func(conn *ldap.Conn) error {
		return errors.Join(ensureUnit(conn, s.people, "people"), ensureUnit(conn, s.groups, "groups"))
	})
	if err != nil {
		return nil, fmt.Errorf("preparing %s at %s: %w", base, s.address, refusal.From(err).Detail)
	}
	return s, nil
}

func ensureUnit(conn *ldap.Conn, dn, name string) error {
	_, err := conn.Search(&ldap.SearchRequest{BaseDN: dn, Filter: "(objectClass=*)", Attributes: []string{"1.1"}})
	if !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		return err
	}
	add := ldap.NewAddRequest(dn, nil)
	add.Attribute("objectClass", []string{"organizationalUnit"})
	add.Attribute("ou", []string{name})
	if err := conn.Add(add); !ldap.IsErrorWithCode(err, ldap.LDAPResultEntryAlreadyExists) {
		return err
	}
	return nil
}

// do runs fn on a new connection, bound as the service account. Hosted accounts are few, and
// with no pool there is no idle connection to go stale and no bind to leak into the next call.
func (s *ldapServer) do(ctx context.Context, fn func(*ldap.Conn) error) error {
	conn, err := ldap.DialURL(s.address, ldap.DialWithDialer(&net.Dialer{Timeout: ldapTimeout}))
	if err != nil {
		return refusal.StoreDown("LDAP", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	conn.SetTimeout(ldapTimeout)

	if err = conn.Bind(s.bindDN, s.password); err == nil {
		err = fn(conn)
	}
	if _, invalid := errors.AsType[*field.Error](err); invalid || errors.Is(err, db.ErrNotFound) {
		return err
	}
	return refusal.StoreDown("LDAP", err)
}

func (s *ldapServer) ping(ctx context.Context) error {
	return s.do(ctx, func(*ldap.Conn) error { return nil })
}
