package console

import (
	"net/url"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
)

var keyTitles = map[admin.KeyUse]string{"saml": "SAML", "oidc": "OpenID Connect"}

var keySteps = map[certs.Step]struct{ label, meaning string }{
	certs.Publish: {"Publish the next key", "Others learn of it, and nothing is signed with it yet."},
	certs.Switch:  {"Switch to the next key", "Hallpass signs with it, and still publishes the old one. Providers that do not read our metadata by themselves need the new certificate first."},
	certs.Retire:  {"Retire the old key", "It is deleted, and nothing signed with it or encrypted to it works any more."},
}

func keysPage(v *request) (page, error) {
	p := page{Title: "Keys", Lead: "A key rolls over in three steps, with no failed login if each has two days to spread."}
	for _, use := range admin.KeyUses {
		r, err := v.Rollover(v.ctx(), use)
		if err != nil {
			return p, err
		}
		step := keySteps[r.Due]
		f := &form{Action: route("keys", string(use)), Hidden: url.Values{"step": {string(r.Due)}}, Submit: submitAs(step.label)}
		s := section{Title: keyTitles[use], Text: "Next step: " + step.meaning, Form: f}
		if !r.SafeFrom.IsZero() {
			s.Facts = []fact{{Label: "Safe from", Value: when(r.SafeFrom)}}
			f.Fields = []*input{toggle("urgent", "Urgent", "Do it before then, though logins may fail", false)}
		}
		for _, k := range r.Keys {
			s.Facts = append(s.Facts, fact{Label: "The " + string(k.State) + " key", Value: "SHA-256 " + k.SHA256})
		}
		p.Sections = append(p.Sections, s)
	}
	return p, nil
}

func rollKeys(v *request) (page, error) {
	return done(v.RollKeys(v.ctx(), certs.Step(v.text("step")), v.checked("urgent"), admin.KeyUse(v.id())), "saved", route("keys"))
}
