package console

import (
	"net/url"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/core/login"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

// sandboxes adds the routes that exist only in sandbox mode.
func (r routes) sandboxes() {
	r.get("/sandbox", sandboxPage)
	r.form("/sandbox/reset", confirmReset, func(v *request) (page, error) {
		return done(v.ResetSandbox(v.ctx(), v.checked("delete_apps")), "reset", route("sandbox"))
	})
	r.get(strings.TrimPrefix(admin.CallbackRoute, "/admin"), callbackPage)

	r.get("/signups", signupList)
	r.post("/signups/{id}/approve", signupList, func(v *request) (page, error) {
		sent, err := v.ApproveSignup(v.ctx(), v.id())
		return linkPage(v.id(), sent), err
	})
	r.post("/signups/{id}/deny", signupList, func(v *request) (page, error) {
		return done(v.DenySignup(v.ctx(), v.id()), "deleted", route("signups"))
	})
}

// switchUser is the route on which a developer chooses whom to be, and then goes on to next.
func (v *request) switchUser(next string) string {
	return web.WithQuery(login.SwitchRoute, url.Values{"realm": {v.Self().Sandbox}, "next": {next}})
}

func sandboxPage(v *request) (page, error) {
	s, err := v.Sandbox(v.ctx())
	return page{
		Title: s.Name, Lead: "A made-up district. Its apps and people exist nowhere else.",
		Actions: []link{{Label: "Test as someone", To: v.switchUser("/")}, {Label: "Register an app", To: route("new/apps")}},
		Sections: []section{
			{Title: "What your apps are told", Facts: []fact{
				{Label: "Issuer", Value: v.site.URL(""), Copy: true}, {Label: "Tenant and realm", Value: s.ID, Copy: true}, {Label: "Organization", Value: s.Organization},
			}},
			{Links: []link{{Label: "Reset this sandbox…", To: route("sandbox/reset")}}},
		},
	}, err
}

func confirmReset(v *request) (page, error) {
	s, err := v.Sandbox(v.ctx())
	return page{Title: "Reset " + s.Name + "?", Sections: []section{{
		Text: "The role groups and the roster go back to the defaults. Everyone whom you and your colleagues have tested as is signed out, and their tokens stop working. " +
			"Accounts stay. This cannot be undone.",
		Form: &form{
			Action: route("sandbox/reset"), Fields: []*input{toggle("delete_apps", "Apps", "Delete all apps too", false)},
			Submit: []submit{{Label: "Reset", Style: "danger"}},
		},
		Links: []link{{Label: "Keep it", To: route("sandbox")}},
	}}}, err
}

func signupList(v *request) (page, error) {
	all, err := v.Signups(v.ctx(), v.query())
	t := list[accounts.Signup]{
		label: "sign-ups", head: []string{"Developer", "Address", "Asked", "Approve", "Deny"}, empty: "No sign-up is waiting.",
		row: func(s accounts.Signup) []cell {
			address := badge{"Confirmed", "good"}
			if !s.Confirmed {
				address = badge{"Not confirmed", "warn"}
			}
			return []cell{
				{Text: s.Name, Note: s.Email}, {Badge: address}, {Text: when(s.Asked)},
				{Button: &button{Label: "Approve", About: s.Email, Action: route("signups", s.Email, "approve")}},
				{Button: &button{Label: "Deny", About: s.Email, Action: route("signups", s.Email, "deny"), Style: "quiet"}},
			}
		},
	}.at(v, route("signups"), all)
	return page{Title: "Sign-ups", Lead: "Developers who wait for a sandbox. Settings says whether they have to.", Sections: []section{{Table: t}}}, err
}
