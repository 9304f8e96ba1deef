package edfi

import (
	"fmt"
	"slices"
	"strings"
)

// identities has, for each id attribute in a file, the keys of the record that bears it. From
// version 3 on, a reference may be a ref attribute that names one.
//
// A file may have an id for each person, so the keys are packed into one string, as names and
// values with a NUL after each. A nested ref is packed as the key "ref".
type identities map[string]string

const (
	separator = "\x00"
	// ambiguous stands for an id that two different records bear.
	ambiguous = "ambiguous"
	// maxRefs bounds the refs that one reference may lead through. A section's needs four.
	maxRefs = 16
	maxKeys = 32
)

// identityParts names the children that make up a record's key, if it is more than a StateOrganizationId.
var identityParts = map[string][]string{
	"Student":        {"StudentUniqueStateId"},
	"Staff":          {"StaffUniqueStateId"},
	"Parent":         {"ParentUniqueStateId"},
	"Session":        {"SessionName", "SchoolYear", "SchoolReference"},
	"Course":         {"UniqueCourseId", "EducationOrganizationReference"},
	"CourseOffering": {"LocalCourseCode", "SchoolReference", "SessionReference"},
	"Section":        {"UniqueSectionCode", "CourseOfferingReference"},
	"Program":        {"ProgramName", "ProgramType", "EducationOrganizationReference"},
	"Cohort":         {"CohortIdentifier", "EducationOrganizationReference"},
}

// followed are the references that a roster needs. Others, as to rooms, may lead anywhere.
var followed = []string{
	"StudentReference", "StaffReference", "ParentReference", "SessionReference", "CourseReference", "CourseOfferingReference", "SectionReference",
	"ProgramReference", "CohortReference", "SchoolReference", "EducationOrganizationReference", "LocalEducationAgencyReference",
	"ParentEducationAgencyReference", "EducationServiceCenterReference", "StateEducationAgencyReference",
}

// add keeps a translated record's keys if it has an id, and returns how many bytes that takes.
func (all identities) add(n *node) (bytes int) {
	if n.id == "" {
		return 0
	}
	parts, ok := identityParts[n.name]
	if !ok {
		parts = []string{"StateOrganizationId"}
	}
	var keys string
	for _, name := range parts {
		keys += pack(n.child(name))
	}
	if earlier, taken := all[n.id]; taken && earlier != keys {
		keys = ambiguous
	}
	all[n.id] = keys
	return len(n.id) + len(keys)
}

func pack(n *node) string {
	switch {
	case n == nil:
		return ""
	case n.isRef():
		return "ref" + separator + n.ref + separator
	case len(n.children) == 0:
		return n.name + separator + n.text + separator
	}
	var keys strings.Builder
	for _, c := range n.children {
		keys.WriteString(pack(c))
	}
	return keys.String()
}

// isRef reports whether a reference names its record by a ref attribute alone.
func (n *node) isRef() bool { return n.ref != "" && len(n.children) == 0 }

// resolve gives each ref within a record the keys that it stands for, as its children.
func (all identities) resolve(n *node) error {
	for _, c := range n.children {
		var err error
		if c.isRef() && slices.Contains(followed, c.name) {
			c.children, err = all.keys(c.ref)
		} else if slices.Contains(followed, c.name) || strings.HasSuffix(c.name, "Identity") {
			err = all.resolve(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (all identities) keys(ref string) (keys []*node, err error) {
	refs := []string{ref}
	for i := 0; i < len(refs); i++ {
		packed, found := all[refs[i]]
		switch {
		case !found:
			return nil, fmt.Errorf("no record in this file has the id %q", refs[i])
		case packed == ambiguous:
			return nil, fmt.Errorf("two records in this file have the id %q", refs[i])
		case len(refs) > maxRefs || len(keys)+strings.Count(packed, separator)/2 > maxKeys:
			return nil, fmt.Errorf("the ref %q leads in a circle, or to too many keys", ref)
		}
		for parts := strings.Split(packed, separator); len(parts) > 1; parts = parts[2:] {
			if parts[0] == "ref" {
				refs = append(refs, parts[1])
			} else {
				keys = append(keys, &node{name: parts[0], text: parts[1]})
			}
		}
	}
	return keys, nil
}
