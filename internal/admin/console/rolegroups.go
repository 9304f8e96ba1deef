package console

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/roles"
)

// maxOffered is how many unmatched roles the editor offers to place.
const maxOffered = 15

// The draft travels in the form from editor to review and back. Only the review can save it.
func (r routes) roleGroups() {
	r.form("/realms/{id}/role-groups", func(v *request) (page, error) {
		saved, err := v.RoleGroups(v.ctx(), v.id())
		if err != nil {
			return page{}, err
		}
		return editor(v, saved)
	}, editRoleGroups)
}

func editRoleGroups(v *request) (p page, err error) {
	draft := v.draft()
	switch v.text("do") {
	case "add":
		draft.Groups = append(draft.Groups, roles.Group{})
		return editor(v, draft)
	case "edit":
		return editor(v, draft)
	case "defaults":
		draft.Groups = roles.Defaults()
		return review(v, draft)
	case "save":
		p, err = done(v.SetRoleGroups(v.ctx(), v.id(), draft), "saved", route("realms", v.id(), "role-groups"))
	default:
		p, err = review(v, draft)
	}
	if errors.Is(err, refusal.Conflict) {
		return showConflict(v, draft, err)
	}
	if _, invalid := errors.AsType[*field.Error](err); invalid {
		p, showErr := editor(v, draft)
		return v.showError(p, err), showErr
	}
	return p, err
}

// draft reads the groups from the form, without those that are to go or were left blank.
func (v *request) draft() admin.RoleGroups {
	placed := map[string][]string{}
	for i := range maxOffered {
		at := field.Item("seen", i)
		placed[v.text(at)] = append(placed[v.text(at)], v.text(at+".role"))
	}
	draft := admin.RoleGroups{Version: v.text("version"), Groups: roles.Groups{}}
	for i := 0; v.r.PostForm.Has(field.Item("role_groups", i) + ".name"); i++ {
		at := field.Item("role_groups", i)
		g := roles.Group{Name: v.text(at + ".name"), Roles: append(v.lines(at+".roles"), placed[strconv.Itoa(i)]...), Rights: values[roles.Right](v, at+".data")}
		for custom := range strings.FieldsSeq(strings.ReplaceAll(v.text(at+".rights"), ",", " ")) {
			g.Rights = append(g.Rights, roles.Right(custom))
		}
		if !v.checked(at+".remove") && len(g.Name)+len(g.Roles)+len(g.Rights) > 0 {
			draft.Groups = append(draft.Groups, g)
		}
	}
	return draft
}

func groupInputs(i int, g roles.Group) *group {
	at := field.Item("role_groups", i)
	custom := slices.DeleteFunc(slices.Clone(g.Rights), func(r roles.Right) bool { return slices.Contains(roles.DataRights(), r) })
	var note string
	if g.Name != "" {
		note = strings.Join(g.Roles, ", ") + " → " + strings.Join(texts(g.Rights), ", ")
	}
	return &group{Legend: cmp.Or(g.Name, "New group"), Note: note, Folded: g.Name != "", Fields: []*input{
		{Name: at + ".name", Label: "Name", Value: g.Name, Optional: true},
		{Name: at + ".roles", Label: "Roles", Kind: "textarea", Value: strings.Join(g.Roles, "\n"), Optional: true, Hint: "One on each line, as your provider sends them."},
		{Name: at + ".data", Label: "Rights", Kind: "checks", Options: options(roles.DataRights(), g.Rights...)},
		{Name: at + ".rights", Label: "Custom rights", Value: strings.Join(texts(custom), " "), Optional: true, Hint: "Any that your apps look for, with spaces between."},
		toggle(at+".remove", "Remove", "Remove this group", false),
	}}
}

func editor(v *request, draft admin.RoleGroups) (page, error) {
	_, p, err := realmTab(v, "/role-groups")
	seen, seenErr := v.SeenRoles(v.ctx(), v.id(), db.Everything)
	listed, listErr := v.SeenRoles(v.ctx(), v.id(), v.query())
	here := route("realms", v.id(), "role-groups")
	f := &form{Action: here, Hidden: url.Values{"version": {draft.Version}}, Submit: []submit{
		{Label: "Review changes", Value: "review"},
		{Label: "Add a group", Value: "add", Style: "quiet"},
		{Label: "Restore defaults", Value: "defaults", Style: "quiet"},
	}}
	choices := []option{{Label: "No group"}}
	for i, g := range draft.Groups {
		f.Groups = append(f.Groups, groupInputs(i, g))
		choices = append(choices, option{Value: strconv.Itoa(i), Label: cmp.Or(g.Name, "The new group")})
	}

	unmatched := &group{Legend: "Roles that match no group", Note: "Seen in recent logins. Choose a group to add one to it."}
	for _, r := range seen.Items {
		if matched, _ := draft.Groups.Match([]string{r.Role}); len(matched) == 0 && len(unmatched.Fields) < maxOffered {
			at := field.Item("seen", len(unmatched.Fields))
			f.Hidden.Set(at+".role", r.Role)
			unmatched.Fields = append(unmatched.Fields, &input{Name: at, Label: r.Role, Hint: count(r.People), Kind: "select", Options: choices})
		}
	}
	if len(unmatched.Fields) > 0 {
		f.Groups = append(f.Groups, unmatched)
	}
	p.Sections = []section{
		{Text: "A group grants its rights to everyone who has one of its roles. Nothing is saved until you have reviewed it.", Form: f},
		{Title: "Roles in recent logins", Table: seenRows.at(v, here, listed)},
	}
	return p, cmp.Or(err, seenErr, listErr)
}

var seenRows = list[admin.SeenRole]{
	label: "roles", head: []string{"Role", "People", "Group"}, empty: "Nobody has signed in yet. Once someone tries, their roles show here.",
	row: func(r admin.SeenRole) []cell {
		match := badge{"Matches no group", "warn"}
		if r.Matched {
			match = badge{"Matched", "good"}
		}
		return []cell{{Text: r.Role}, {Text: strconv.Itoa(r.People)}, {Badge: match}}
	},
}

func count(people int) string {
	if people == 1 {
		return "1 person"
	}
	return fmt.Sprintf("%d people", people)
}

func groupTable(label string, groups roles.Groups) *table {
	t := &table{Label: label, Head: []string{"Group", "Roles", "Rights"}, Empty: "No groups: nobody can sign in."}
	for _, g := range groups {
		t.Rows = append(t.Rows, []cell{{Text: g.Name}, {Tags: g.Roles}, {Tags: texts(g.Rights)}})
	}
	return t
}

func review(v *request, draft admin.RoleGroups) (page, error) {
	preview, err := v.PreviewRoleGroups(v.ctx(), v.id(), draft.Groups)
	effects := &table{Label: "people affected", Head: []string{"Person", "Gains", "Loses"}, Empty: "Nobody's rights change."}
	for _, e := range preview.Effects {
		loses := cell{Tags: texts(e.Loses)}
		if e.Refused {
			loses.Badge = badge{"Can no longer sign in", "bad"}
		}
		effects.Rows = append(effects.Rows, []cell{{Text: e.Name, Note: e.UserID}, {Tags: texts(e.Gains)}, loses})
	}
	summary := fmt.Sprintf("Of the %s who signed in lately, %d would have other rights, and %d would be refused.", count(preview.People), preview.Affected, preview.Refused)
	if preview.Affected > len(preview.Effects) {
		summary += fmt.Sprintf(" The %d worst off are listed.", len(preview.Effects))
	}

	hidden := url.Values{"version": {draft.Version}}
	for i, g := range draft.Groups {
		at := field.Item("role_groups", i)
		hidden[at+".name"], hidden[at+".roles"], hidden[at+".data"] = []string{g.Name}, []string{strings.Join(g.Roles, "\n")}, texts(g.Rights)
	}
	f := &form{Action: route("realms", v.id(), "role-groups"), Hidden: hidden, Submit: []submit{
		{Label: "Save role groups", Value: "save"}, {Label: "Keep editing", Value: "edit", Style: "quiet"},
	}}
	return page{Title: "Review role groups", Lead: "Once saved, these hold at once, also for people who are signed in.", Sections: []section{
		{Title: "Who is affected", Text: summary, Table: effects},
		{Title: "The groups as they will be", Table: groupTable("role groups", draft.Groups), Form: f},
	}}, err
}

// showConflict shows the other administrator's groups above the administrator's own draft. Having seen
// them, the administrator may save over them.
func showConflict(v *request, draft admin.RoleGroups, conflict error) (page, error) {
	theirs, err := v.RoleGroups(v.ctx(), v.id())
	draft.Version = theirs.Version
	p, showErr := editor(v, draft)
	p.Sections[0].Title = "Your draft"
	p.Sections = slices.Insert(p.Sections, 0, section{Title: "As they are now", Table: groupTable("saved role groups", theirs.Groups)})
	return v.showError(p, conflict), cmp.Or(err, showErr)
}
