package edfi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/roster"
)

const maxDetails = 32 << 10

// details is what a student's StudentEducationOrganizationAssociations say, which version 1 has in the Student.
type details struct {
	Username, Email, Phone string
	Fields                 roster.Fields
}

// heldDetails waits for its student's record.
type heldDetails struct {
	position
	packed  []byte // as JSON, which takes far less memory
	written bool
}

// studentFields are those that the Student itself has from version 3 on.
var studentFields = []string{"studentUniqueStateId", "name", "nameDetails", "otherName", "birthData", "birthDetails", "citizenship", "identificationDocument"}

// splitStored separates what a stored student has from their own record, and their details.
func splitStored(e roster.Entry) (own roster.Fields, d details) {
	own, rest := partition(roster.Fields{}.With(e.General).With(e.Restricted), studentFields)
	return own, details{e.Username, e.Email, e.Phone, rest}
}

// addTo fills in what a student's facts and fields lack.
func (d details) addTo(f *roster.Facts, fields roster.Fields) {
	f.Username, f.Email, f.Phone = cmp.Or(f.Username, d.Username), cmp.Or(f.Email, d.Email), cmp.Or(f.Phone, d.Phone)
	for name, value := range d.Fields {
		if fields[name] == nil {
			fields[name] = value
		}
	}
}

func (x *export) unpack(held *heldDetails) details {
	d := details{Fields: roster.Fields{}}
	if held.packed != nil {
		x.err = cmp.Or(x.err, json.Unmarshal(held.packed, &d))
	}
	return d
}

// keepDetails holds an association until its student is written. Of several, the first to give a field decides it.
func (r *record) keepDetails() error {
	key := r.need("StudentReference", r.child("StudentReference").value(personKeys[roster.Student]...))
	held := cmp.Or(r.x.details[key], &heldDetails{position: r.position})
	d, before := r.x.unpack(held), len(held.packed)
	d.Username, d.Email, d.Phone = cmp.Or(d.Username, r.childText("LoginId")), cmp.Or(d.Email, r.email()), cmp.Or(d.Phone, r.phone())
	for _, name := range slices.Sorted(maps.Keys(r.fields)) {
		if earlier := d.Fields[name]; earlier == nil {
			d.Fields[name] = r.fields[name]
		} else if !slices.Equal(earlier, r.fields[name]) {
			r.remarkf("an earlier %s of the student has another %s, and that one was kept", r.spelt, name)
		}
	}
	packed, err := json.Marshal(d)
	if len(packed) > maxDetails {
		r.failf("the student's details are over the limit of %d KiB", maxDetails>>10)
	}
	if r.problem != nil {
		r.x.detailsFailed = true
		return r.x.put(roster.Row{File: r.File, Line: r.Line, Problem: r.problem})
	}
	held.packed, r.x.details[key] = packed, held
	return cmp.Or(err, r.x.reserve(r.File, len(key)+len(packed)-before))
}

// detailsOf returns a student's details from this export. Those from an earlier one stay, unless
// this one is a complete statement of them.
func (x *export) detailsOf(key string) details {
	if held := x.details[key]; held != nil {
		held.written = true
		return x.unpack(held)
	}
	if x.isComplete("Student") && (x.purge || len(x.details) > 0) && !x.detailsFailed {
		return details{}
	}
	_, d := splitStored(x.stored(roster.Student, key))
	return d
}

// updateAbsentStudents gives their details to the students whose own records came in an earlier export.
func (x *export) updateAbsentStudents() error {
	for _, key := range slices.Sorted(maps.Keys(x.details)) {
		held := x.details[key]
		if held.written {
			continue
		}
		row := roster.Row{File: held.File, Line: held.Line, Partial: true}
		if e := x.stored(roster.Student, key); e.ID == "" || x.isComplete("Student") {
			row.Problem = fmt.Errorf("there is no student %q", key)
		} else {
			fields, _ := splitStored(e)
			e.Username, e.Email, e.Phone = "", "", ""
			x.unpack(held).addTo(&e.Facts, fields)
			e.General, e.Restricted = partition(fields, general)
			row.Entries = []roster.Entry{{ID: roster.PersonID(e.Kind, x.w.Root.Tenant, key), Kind: e.Kind, Facts: e.Facts}}
		}
		if err := x.put(row); err != nil {
			return err
		}
	}
	x.details = nil
	return nil
}
