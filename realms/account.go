package realms

import (
	"slices"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/identity"
)

// What the built-in provider says of a hosted account beside its NameID.
const (
	epochAttribute        = "urn:hallpass:epoch"
	secondFactorAttribute = "urn:hallpass:second-factor"
	impersonatorAttribute = "urn:hallpass:impersonator"
	directoryAttribute    = "urn:hallpass:directory"
	sandboxAttribute      = "urn:hallpass:sandbox"
)

// WithAccount returns a with what names the account.
func (a Asserted) WithAccount(account identity.Account) Asserted {
	a.NameID = account.ID
	a.Attributes = append(a.Attributes,
		Attribute{epochAttribute, []string{strconv.FormatInt(account.Epoch, 10)}},
		Attribute{secondFactorAttribute, []string{strconv.FormatBool(account.SecondFactor)}})
	return a
}

// WithImpersonator returns a, which describes a made-up person, with who is behind them.
func (a Asserted) WithImpersonator(by identity.Impersonator) Asserted {
	a.Attributes = append(a.Attributes, Attribute{impersonatorAttribute, []string{by.Username}}, Attribute{sandboxAttribute, []string{by.Sandbox}})
	return a.WithAccount(by.Account)
}

// FromDirectory returns a, which a realm's LDAP server or roster gave, as good for that realm alone. The
// server is the district's, so it has no say in our own attributes.
func (a Asserted) FromDirectory(r Realm) Asserted {
	a.Attributes = slices.DeleteFunc(a.Attributes, func(attribute Attribute) bool { return strings.Contains(attribute.Name, ":") })
	a.Attributes = append(a.Attributes, Attribute{directoryAttribute, []string{r.UID}})
	return a
}

// MadeFor reports whether the built-in provider, which signs for many realms with one key, made a for this one.
func (a Asserted) MadeFor(r Realm) bool {
	if r.HasOwnPasswords() {
		return a.one(directoryAttribute) == r.UID
	}
	return a.one(directoryAttribute) == ""
}

// withHostedAccount adds the hosted account to id, as the person or as their impersonator. It is only for an
// assertion signed with the built-in provider's key.
func (a Asserted) withHostedAccount(id identity.Identity) identity.Identity {
	epoch, err := strconv.ParseInt(a.one(epochAttribute), 10, 64)
	if err != nil {
		return id
	}
	account := identity.Account{ID: a.NameID, Epoch: epoch, SecondFactor: a.one(secondFactorAttribute) == "true"}
	if username := a.one(impersonatorAttribute); username != "" {
		id.Impersonator = identity.Impersonator{Account: account, Username: username, Sandbox: a.one(sandboxAttribute)}
	} else {
		id.Account = account
	}
	return id
}
