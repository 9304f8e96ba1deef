package console

import (
	"cmp"
	"net/url"

	"github.com/hallpass-sso/hallpass/internal/registry/accounts"
)

func (r routes) own() {
	r.get("/me", r.ownPage)
	r.post("/me/tokens", r.ownPage, createToken)
	r.post("/me/tokens/{id}/delete", r.ownPage, func(v *request) (page, error) {
		return done(v.RevokeToken(v.ctx(), v.id()), "deleted", route("me"))
	})
}

func credentialButton(label, what string) button {
	return button{Label: label, Action: "/idp/wish", Fields: url.Values{"wish": {what}}, Style: "quiet"}
}

func (c *Console) ownPage(v *request) (page, error) {
	me, err := v.Me(v.ctx())
	tokens, listErr := v.Tokens(v.ctx(), v.query())
	settings, settingsErr := c.Settings.Get(v.ctx())

	buttons := []button{credentialButton("Change password", "password"), credentialButton("Set up two-step sign-in", "totp")}
	if me.TOTP.Enrolled {
		buttons[1].Label = "New authenticator and recovery codes"
	}
	if me.TOTP.Enrolled && !settings.RequireTOTP {
		buttons = append(buttons, credentialButton("Turn off two-step sign-in", "no-totp"))
	}
	t := list[accounts.Token]{
		label: "API tokens", head: []string{"Token", "Expires", "Action"}, empty: "You have no API tokens.",
		row: func(t accounts.Token) []cell {
			revoke := &button{Label: "Revoke", About: t.Name, Action: route("me/tokens", t.ID, "delete"), Style: "quiet"}
			return []cell{{Text: t.Name, Note: "Made " + when(t.Created)}, {Text: when(t.Expires)}, {Button: revoke}}
		},
	}.at(v, route("me"), tokens)

	summary := section{Facts: append(accountFacts(me), fact{Label: "Two-step sign-in", Value: describeFactor(me.TOTP)}), Buttons: buttons}
	summary.Links = []link{{Label: "SSH keys for SFTP", To: sshKeysRoute("")}}
	return page{Title: "Your account", Sections: []section{
		summary,
		{Title: "API tokens", Text: "A token lets a program do whatever you can, through the admin API.", Table: t},
		{Title: "Make an API token", Form: &form{Action: route("me/tokens"), Submit: submitAs("Make token"), Fields: []*input{
			{Name: "name", Label: "What it is for"},
			{Name: "days", Label: "Days until it expires", Kind: "number", Value: "90"},
		}}},
	}}, cmp.Or(err, listErr, settingsErr)
}

func createToken(v *request) (page, error) {
	t, err := v.CreateToken(v.ctx(), v.text("name"), v.number("days"))
	return page{Title: "Your new API token", Back: &link{Label: "Your account", To: route("me")}, Sections: []section{{
		Text: "Copy it now; it is not shown again. Send it as a bearer token until " + when(t.Expires) + ".",
		Facts: []fact{
			{Label: "Token", Value: t.Secret, Copy: true},
			{Label: "The API's description", Value: v.site.URL("/admin/api/v1/openapi.json"), Copy: true},
		},
	}}}, err
}
