package roster

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/hallpass-sso/hallpass/roles"
)

// hideFields takes from an entry what the viewer may not read of it.
func (v *View) hideFields(e *Entry) {
	e.Hash = ""
	isEmployee := slices.Contains(Employees, e.Kind)
	if v.has(roles.ReadRestricted) || (isEmployee && slices.Contains(v.relationships.selves, e.Key)) {
		return
	}
	e.Restricted = nil
	isOwn := v.Person != nil && e.Person == v.Person.ID
	switch {
	case isEmployee:
		e.keepWorkFields()
	case e.Kind == Placement && slices.Contains(Employees, e.PersonKind) && !isOwn:
		// When someone was hired or left is private. The link's state is not.
		delete(e.General, "beginDate")
		delete(e.General, "endDate")
		e.DatesHidden = true
	}
}

// workFields is all of an employee's General that takes no right beyond seeing them.
var workFields = []string{"name", "otherName", "staffUniqueStateId", "teacherUniqueStateId"}

// contactDetail is a telephone or an e-mail address as Ed-Fi has it.
type contactDetail struct {
	Number      string `json:"telephoneNumber"`
	NumberType  string `json:"telephoneNumberType"`
	Address     string `json:"emailAddress"`
	AddressType string `json:"emailAddressType"`
}

// keepWorkFields leaves an employee's names, ids, and their telephones and e-mail at work. A
// telephone of no stated type may be their own. An e-mail address of none is the one that the school sent.
func (f *Facts) keepWorkFields() {
	all := f.General
	f.General, f.Phone = Fields{}, ""
	for _, name := range workFields {
		if value, ok := all[name]; ok {
			f.General[name] = value
		}
	}
	if phones, kept := atWork(all["telephone"]); kept != nil {
		f.Phone = phones[0].Number
		Set(f.General, "telephone", kept)
	}
	if _, typed := all["electronicMail"]; !typed {
		return
	}
	addresses, kept := atWork(all["electronicMail"])
	Set(f.General, "electronicMail", kept)
	if !slices.ContainsFunc(addresses, func(d contactDetail) bool { return d.Address == f.Email }) {
		f.Email = cmp.Or(addresses...).Address
	}
}

// atWork returns the items of a list whose type says that they belong to the workplace.
func atWork(list json.RawMessage) (details []contactDetail, kept []json.RawMessage) {
	var items []json.RawMessage
	_ = json.Unmarshal(list, &items) // what is no list has none
	for _, item := range items {
		var d contactDetail
		if json.Unmarshal(item, &d) == nil && (d.NumberType == "Work" || d.AddressType == "Work" || d.AddressType == "Organization") {
			details, kept = append(details, d), append(kept, item)
		}
	}
	return details, kept
}
