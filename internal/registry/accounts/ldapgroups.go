package accounts

import (
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/hallpass-sso/hallpass/roles"
)

// rolesOf reads an entry's roles: each is a groupOfNames directly under ou=groups.
func (s *ldapServer) rolesOf(conn *ldap.Conn, dn string) ([]roles.Admin, error) {
	result, err := conn.Search(&ldap.SearchRequest{
		BaseDN: s.groups, Scope: ldap.ScopeSingleLevel, Attributes: []string{"cn"},
		Filter: "(&(objectClass=groupOfNames)(member=" + ldap.EscapeFilter(dn) + "))",
	})
	if err != nil {
		return nil, err
	}
	var held []roles.Admin
	for _, group := range result.Entries {
		if role, ok := roles.ParseAdmin(group.GetAttributeValue("cn")); ok {
			held = append(held, role)
		}
	}
	return InOrder(held), nil
}

func (s *ldapServer) setRoles(conn *ldap.Conn, dn string, wanted []roles.Admin) error {
	held, err := s.rolesOf(conn, dn)
	for _, role := range roles.Admins() {
		switch has, wants := slices.Contains(held, role), slices.Contains(wanted, role); {
		case err != nil:
			return err
		case wants && !has:
			err = s.join(conn, role, dn)
		case has && !wants:
			err = s.leave(conn, role, dn)
		}
	}
	return err
}

func (s *ldapServer) groupDN(role roles.Admin) string {
	return "cn=" + ldap.EscapeDN(string(role)) + "," + s.groups
}

// A groupOfNames cannot be empty, so a group comes with its first member and goes with its last.

func (s *ldapServer) join(conn *ldap.Conn, role roles.Admin, member string) error {
	modify := ldap.NewModifyRequest(s.groupDN(role), nil)
	modify.Add("member", []string{member})
	if err := conn.Modify(modify); !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		return err
	}
	add := ldap.NewAddRequest(modify.DN, nil)
	add.Attribute("objectClass", []string{"groupOfNames"})
	add.Attribute("cn", []string{string(role)})
	add.Attribute("member", []string{member})
	return conn.Add(add)
}

func (s *ldapServer) leave(conn *ldap.Conn, role roles.Admin, member string) error {
	modify := ldap.NewModifyRequest(s.groupDN(role), nil)
	modify.Delete("member", []string{member})
	if err := conn.Modify(modify); !ldap.IsErrorWithCode(err, ldap.LDAPResultObjectClassViolation) {
		return err
	}
	return conn.Del(ldap.NewDelRequest(modify.DN, nil))
}
