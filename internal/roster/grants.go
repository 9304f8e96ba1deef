package roster

import (
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

// leaders are the staff classifications and roles that are known to need sight of a whole organization.
var leaders = []string{
	"administrator", "siteadministrator", "districtadministrator", "systemadministrator", "schooladministrator", "stateadministrator",
	"leaadministrator", "leasystemadministrator", "schoolleader", "principal", "assistantprincipal", "asstprincipal", "viceprincipal",
	"superintendent", "assistantsuperintendent",
	"counselor", "schoolcounselor", "guidancecounselor", "elementaryschoolcounselor", "secondaryschoolcounselor",
}

// OverseesOrganization reports whether a staff classification lets its holder see everyone in
// their organization. One that is not known does not.
func OverseesOrganization(classification string) bool {
	return slices.Contains(leaders, strings.Join(text.Words(classification), ""))
}

var (
	carers = []string{
		"parent", "mother", "father", "mom", "mum", "dad", "guardian", "relative",
		"stepparent", "stepmother", "stepfather", "grandparent", "grandmother", "grandfather",
	}
	carerQualifiers = []string{"step", "foster", "adoptive", "biological", "natural", "custodial", "legal", "court", "appointed", "great", "or"}
	noRestriction   = []string{"", "no", "none", "na", "false", "norestriction", "norestrictions"}
)

// SeesChild reports whether a contact may see a pupil: a parent, guardian or relative on whom no
// restriction is noted. Both are free text, so a relationship with any unknown word grants
// nothing, and so does any restriction.
func SeesChild(relationship, restriction string) bool {
	nouns := slices.DeleteFunc(text.Words(relationship), func(word string) bool { return slices.Contains(carerQualifiers, word) })
	known := len(nouns) > 0 && !slices.ContainsFunc(nouns, func(word string) bool { return !slices.Contains(carers, word) })
	return known && slices.Contains(noRestriction, strings.Join(text.Words(restriction), ""))
}
