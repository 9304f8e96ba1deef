package roster

import (
	"cmp"
	"crypto/sha1" //nolint:gosec // the ids are names that another system has defined, not secrets
	"encoding/hex"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// ID is an entry's deterministic id: 40 hex digits and "_id". A link that SLI keeps inside its
// class or student has that one's id in front.
type ID string

const idLength = 2*sha1.Size + len("_id")

var escaper = strings.NewReplacer("|", "||", "~", "~~")

// NewID derives an id from natural keys, which come in the order of their names.
func NewID(collection, tenant string, keys ...string) ID {
	text := make([]byte, 0, 256)
	for _, part := range append([]string{collection, tenant}, keys...) {
		text = append(append(text, escaper.Replace(part)...), "|~"...)
	}
	sum := sha1.Sum(text) //nolint:gosec // see the import
	return ID(hex.EncodeToString(sum[:]) + "_id")
}

// OrganizationID returns the id of an organization.
func OrganizationID(ref orgs.Ref) ID { return NewID("educationOrganization", ref.Tenant, ref.ID) }

// PersonID returns the id of a person, from the export's id for them.
func PersonID(kind Kind, tenant, sourceID string) ID {
	if kind == Teacher {
		kind = Staff
	}
	return NewID(string(kind), tenant, sourceID)
}

// PersonIDs returns the ids that a person with this id in an export could have, one for each kind.
func PersonIDs(tenant, sourceID string) []ID {
	return []ID{PersonID(Student, tenant, sourceID), PersonID(Staff, tenant, sourceID), PersonID(Parent, tenant, sourceID)}
}

// digits returns the last 40 hex digits, or "" if the id is malformed.
func (id ID) digits() string {
	if len(id) < idLength {
		return ""
	}
	return string(id[len(id)-idLength : len(id)-len("_id")])
}

// UUID returns the id as a UUID of version 8, for systems that want one. Queries take either form.
func (id ID) UUID() string {
	d := id.digits()
	if d == "" {
		return ""
	}
	return d[:8] + "-" + d[8:12] + "-8" + d[13:16] + "-8" + d[17:20] + "-" + d[20:32]
}

// Is reports whether name is the id or its UUID.
func (id ID) Is(name ID) bool { return id == name || id.UUID() == strings.ToLower(string(name)) }

// handle returns the 48 bits that an id and its UUID share. Entries are indexed by them.
func (id ID) handle() int64 {
	digits := cmp.Or(id.digits(), strings.ReplaceAll(string(id), "-", ""))
	n, _ := strconv.ParseInt(digits[:min(len(digits), 12)], 16, 64) // a malformed id finds nothing
	return n
}

func handles(ids []ID) []int64 {
	all := make([]int64, len(ids))
	for i, id := range ids {
		all[i] = id.handle()
	}
	return all
}
