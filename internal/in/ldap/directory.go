// Package ldap checks a password against a district's own LDAP or Active Directory, and
// reads who the person is. It speaks only over TLS.
package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/outbound"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/realms"
)

const timeout = 8 * time.Second

// directory checks passwords against a realm's LDAP server.
type directory struct {
	*realms.LDAP
	bindPassword string
	mapping      realms.Attributes
	networks     outbound.Networks
}

func providerDown(doing string, err error) error {
	return refusal.ProviderDown.Because("%s: %w", doing, err)
}

func (d directory) connect(ctx context.Context) (*ldap.Conn, error) {
	u, err := url.Parse(d.URL)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{ServerName: u.Hostname(), MinVersion: tls.VersionTLS12}
	if d.CACertificate != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(d.CACertificate))
	}
	implicit, port := u.Scheme == "ldaps", ldap.DefaultLdapPort
	if implicit {
		port = ldap.DefaultLdapsPort
	}
	wire, err := d.networks.Dialer().DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = wire.Close() })
	if implicit {
		secured := tls.Client(wire, config)
		if err := secured.HandshakeContext(ctx); err != nil {
			return nil, err
		}
		conn := ldap.NewConn(secured, true)
		conn.Start()
		return conn, nil
	}
	conn := ldap.NewConn(wire, false)
	conn.Start()
	if err := conn.StartTLS(config); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// authenticate describes the person who has this user name and password.
func (d directory) authenticate(ctx context.Context, username, password string) (realms.Asserted, error) {
	// A directory would take an empty password for an anonymous bind, and say yes.
	if password == "" || field.Text("", username) != nil {
		return realms.Asserted{}, refusal.WrongPassword.Because("the user name or the password is missing")
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, err := d.connect(ctx)
	if err != nil {
		return realms.Asserted{}, providerDown("connecting over TLS", err)
	}
	defer conn.Close()
	if err := conn.Bind(d.BindDN, d.bindPassword); err != nil {
		return realms.Asserted{}, providerDown("binding as the service account", err)
	}
	entry, err := d.bindAsPerson(conn, username, password)
	if err != nil {
		return realms.Asserted{}, err
	}
	if err := conn.Bind(d.BindDN, d.bindPassword); err != nil {
		return realms.Asserted{}, providerDown("binding as the service account", err)
	}
	groups, err := d.groupsOf(conn, entry.DN)
	return describe(entry, groups), err
}

func (d directory) bindAsPerson(conn *ldap.Conn, username, password string) (*ldap.Entry, error) {
	m := d.mapping
	wanted := []string{"entryUUID", "objectGUID", "uid", "sAMAccountName", "userPrincipalName", "displayName", "cn", "givenName", "sn", "mail", "eduPersonAffiliation"}
	wanted = slices.DeleteFunc(append(wanted, m.UserID, m.Name, m.GivenName, m.FamilyName, m.Email, m.Roles), func(s string) bool { return s == "" })
	found, err := conn.Search(&ldap.SearchRequest{BaseDN: d.BaseDN, Scope: ldap.ScopeWholeSubtree, Filter: d.Filter(username), Attributes: wanted, SizeLimit: 2})
	if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
		return nil, providerDown("searching for the person", err)
	}
	if err != nil || len(found.Entries) != 1 {
		// This takes as long as a real bind, so the time tells nobody which names exist. The
		// name stays out of the log: people type passwords into that field.
		_ = conn.Bind("cn=nobody,"+d.BaseDN, "nothing")
		return nil, refusal.WrongPassword.Because("the user name fits no entry, or several").
			Compare("Entries below "+d.BaseDN+" for "+d.Filter("…"), "1", strconv.Itoa(len(found.Entries)))
	}
	entry := found.Entries[0]
	switch err := conn.Bind(entry.DN, password); {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultInappropriateAuthentication):
		return nil, refusal.WrongPassword.Because("the directory refused %s: %w", entry.DN, err)
	case err != nil:
		return nil, providerDown("binding as the person", err)
	}
	return entry, nil
}

// describe gives each group twice: its whole name under memberOf, and its cn under groups.
func describe(entry *ldap.Entry, groups []*ldap.Entry) realms.Asserted {
	person := realms.Asserted{NameID: cmp.Or(entry.GetEqualFoldAttributeValue("entryUUID"), hex.EncodeToString(entry.GetEqualFoldRawAttributeValue("objectGUID")), entry.DN)}
	for _, a := range entry.Attributes {
		if !strings.EqualFold(a.Name, "objectGUID") && !strings.EqualFold(a.Name, "memberOf") {
			person.Attributes = append(person.Attributes, realms.Attribute{Name: a.Name, Values: a.Values})
		}
	}
	if len(person.Values("uid")) == 0 {
		person.Attributes = append(person.Attributes, realms.Attribute{Name: "uid", Values: person.Values("sAMAccountName")})
	}
	whole, short := realms.Attribute{Name: "memberOf"}, realms.Attribute{Name: "groups"}
	for _, g := range groups {
		whole.Values, short.Values = append(whole.Values, g.DN), append(short.Values, g.GetEqualFoldAttributeValue("cn"))
	}
	person.Attributes = append(person.Attributes, whole, short)
	return person
}
