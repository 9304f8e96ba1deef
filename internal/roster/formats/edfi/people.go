package edfi

import (
	"encoding/xml"
	"maps"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

var personKeys = map[roster.Kind][]string{
	roster.Student: {"StudentUniqueStateId", "StudentUniqueId"},
	roster.Teacher: {"StaffUniqueStateId", "StaffUniqueId"},
	roster.Staff:   {"StaffUniqueStateId", "StaffUniqueId"},
	roster.Parent:  {"ParentUniqueStateId", "ParentUniqueId"},
}

func person(kind roster.Kind) func(*record) roster.Entry {
	return func(r *record) roster.Entry {
		key, name := r.key(personKeys[kind]...), r.child("Name")
		e := roster.Entry{ID: roster.PersonID(kind, r.tenant, key), Kind: kind, Facts: roster.Facts{
			SourceID: key, Given: r.need("FirstName", name.childText("FirstName")), Middle: name.childText("MiddleName"), Family: r.need("LastSurname", name.childText("LastSurname")),
			Username: r.childText("LoginId"), Email: r.email(), Phone: r.phone(),
		}}
		for _, other := range r.all("OtherName") {
			e.OtherNames = append(e.OtherNames, strings.TrimSpace(other.childText("FirstName")+" "+other.childText("LastSurname")))
		}
		switch {
		case r.x.version == version1:
		case kind == roster.Student:
			r.x.detailsOf(key).addTo(&e.Facts, r.fields)
		case kind == roster.Staff && r.x.isTeacher(key):
			e.Kind = roster.Teacher
			r.x.teachers[key] = position{}
		}
		return e
	}
}

// email prefers the address that the school gave the person. Its type is an attribute in version 1.
func (r *record) email() string {
	for _, n := range r.all("ElectronicMail") {
		if kind := n.childText("EmailAddressType"); kind == "Organization" || kind == "Work" ||
			slices.ContainsFunc(n.attributes, func(a xml.Attr) bool { return a.Value == "Organization" }) {
			return n.value("EmailAddress", "ElectronicMailAddress")
		}
	}
	return r.child("ElectronicMail").value("EmailAddress", "ElectronicMailAddress")
}

func (r *record) phone() string { return r.child("Telephone").value("TelephoneNumber") }

// keepTeacher remembers that a member of staff has a section.
func (r *record) keepTeacher() error {
	key := r.child("StaffReference").value(personKeys[roster.Staff]...)
	if _, known := r.x.teachers[key]; known || key == "" {
		return nil
	}
	r.x.teachers[key] = r.position
	return r.x.reserve(r.File, len(key))
}

// isTeacher reports whether a member of staff has a section in this export, or had one in an earlier.
func (x *export) isTeacher(key string) bool {
	_, hasSection := x.teachers[key]
	return hasSection || x.stored(roster.Staff, key).Kind == roster.Teacher
}

// promoteAbsentTeachers makes teachers of the staff who have a section, and whose own records came in an earlier export.
func (x *export) promoteAbsentTeachers() error {
	for _, key := range slices.Sorted(maps.Keys(x.teachers)) {
		at := x.teachers[key]
		if at == (position{}) || x.isComplete("Staff") {
			continue
		}
		if e := x.stored(roster.Staff, key); e.Kind == roster.Staff {
			teacher := roster.Entry{ID: roster.PersonID(e.Kind, x.w.Root.Tenant, key), Kind: roster.Teacher, Facts: e.Facts}
			if err := x.put(roster.Row{File: at.File, Line: at.Line, Entries: []roster.Entry{teacher}, Partial: true, Uncounted: true}); err != nil {
				return err
			}
		}
	}
	return x.err
}
