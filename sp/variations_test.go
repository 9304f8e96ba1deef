package sp_test

import (
	"encoding/base64"
	"math/rand/v2"
	"net/url"
	"reflect"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/saml/issuer"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/sp"
)

func indent(el *etree.Element) {
	el.SetText("\n\t  " + el.Text()[:64] + " \r\n\t  " + el.Text()[64:] + "\n\t")
}

func TestWhiteSpaceInASignatureIsIgnored(t *testing.T) {
	g := testgate.Start(t)
	b, req := begin(g)
	// The assertion's is indented first, as its provider would, and the response's signature covers that.
	r := g.Maple.Respond(req, teacher, func(d *draft) {
		must.OK(t, d.MakeAssertionEl())
		for _, path := range []string{"./Signature/SignatureValue", ".//X509Certificate"} {
			el := d.AssertionEl.FindElement(path)
			el.SetText("\n\t " + el.Text()[:64] + " \n\t" + el.Text()[64:])
		}
	})
	indent(r.FindElement("./Signature/SignatureValue"))
	indent(r.FindElement("./Signature//X509Certificate"))
	g.Code(gradebook, r.Post(b))

	b, req = begin(g)
	r = g.Maple.Respond(req, teacher)
	indent(r.FindElement("./Assertion/Signature/SignatureValue"))
	r.Post(b).Refuses(refusal.BadSignature) // that is under the response's signature

	r = g.Maple.Respond(req, teacher, encryptTo(ourMetadata(t, g), gcm256))
	for _, el := range unsign(r.Element).FindElements(".//CipherValue") {
		indent(el)
	}
	g.Code(gradebook, r.Post(b))

	b, req = begin(g)
	g.Code(gradebook, g.Maple.Respond(req, teacher, encryptTo(ourMetadata(t, g), cbc256), func(d *draft) {
		must.OK(t, d.MakeAssertionEl())
		for _, el := range d.AssertionEl.FindElements(".//CipherValue") {
			el.SetText(el.Text()[:64] + "\n\t " + el.Text()[64:])
		}
	}).Post(b))
}

func TestEachEncryptionAndASlightlyWrongClockAreAccepted(t *testing.T) {
	g := testgate.Start(t)
	for _, algorithm := range []string{gcm128, gcm256, cbc256} {
		b, req := begin(g)
		r := g.Maple.Respond(req, teacher, encryptTo(ourMetadata(t, g), algorithm))
		must.Equal(t, "algorithm", r.FindElement(".//EncryptedData/EncryptionMethod").SelectAttrValue("Algorithm", ""), algorithm)
		g.Code(gradebook, r.Post(b))
	}
	for _, off := range []time.Duration{-time.Minute, time.Minute} {
		b, req := begin(g)
		g.Code(gradebook, g.Maple.Respond(req, teacher, func(d *draft) {
			d.Now = d.Now.Add(off)
			d.Assertion.IssueInstant, d.Assertion.Conditions.NotBefore, d.Assertion.AuthnStatements[0].AuthnInstant = d.Now, d.Now, d.Now
			d.Assertion.AuthnStatements[0].AuthnContext.AuthnContextClassRef.Value = "urn:example:passkey"
		}).Post(b))
	}
}

func TestTheSecondCertificateSignsEvenIfItIsExpiredOrNotNamed(t *testing.T) {
	g := testgate.Start(t)
	expired, err := certs.NewKey("old", g.Clock.Now().AddDate(-21, 0, 0))
	must.OK(t, err)
	g.WriteMetadata("two.xml", g.Maple.With(certs.Set{Current: g.Maple.Key, Other: &expired}).Provider())
	g.SetMaple(`saml: {metadata_file: two.xml}`)
	g.Maple.Issuer = g.Maple.With(certs.Only(expired))
	for _, named := range []bool{true, false} {
		b, req := begin(g)
		r := g.Maple.Respond(req, teacher)
		if signature := unsign(r.Element).FindElement("./Assertion/Signature"); !named {
			signature.RemoveChild(signature.SelectElement("KeyInfo"))
		}
		g.Code(gradebook, r.Post(b))
	}
}

// mutate makes one change of the kinds that signature wrapping and its relatives are built from.
func mutate(random *rand.Rand, root *etree.Element) {
	all := root.FindElements(".//*")
	if len(all) == 0 {
		return
	}
	el, other := all[random.IntN(len(all))], append(all, root)[random.IntN(len(all)+1)]
	switch random.IntN(9) {
	case 0:
		el.SetText("Principal")
	case 1:
		el.Parent().RemoveChild(el)
	case 2:
		other.InsertChildAt(0, el.Copy())
	case 3:
		moved := el.Copy()
		el.Parent().RemoveChild(el)
		other.AddChild(moved)
	case 4:
		if assertion := root.FindElement(".//Assertion"); assertion != nil {
			forged := assertion.Copy()
			for _, value := range append(forged.FindElements(".//AttributeValue"), forged.FindElements(".//NameID")...) {
				value.SetText("Principal")
			}
			if signature := forged.SelectElement("Signature"); signature != nil && random.IntN(2) == 0 {
				forged.RemoveChild(signature)
			}
			[]*etree.Element{root, other}[random.IntN(2)].InsertChildAt(random.IntN(4), forged)
		}
	case 5:
		text := el.Text()
		cut := random.IntN(len(text) + 1)
		el.SetText(text[:cut])
		el.CreateComment("")
		el.CreateText(text[cut:])
	case 6:
		el.CreateAttr([]string{"ID", "xml:ID", "xmlns:saml", "xmlns", "Name", "URI"}[random.IntN(6)], other.SelectAttrValue("ID", "urn:other"))
	case 7:
		el.Space = []string{"", "saml", "samlp", "ds"}[random.IntN(4)]
	case 8:
		el.CreateCData(" Principal")
	}
}

func TestNoAlteredResponseIsAcceptedAsAnotherPerson(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	acs, err := url.Parse(g.Site.URL("/saml/acs"))
	must.OK(t, err)
	req := issuer.Request{ID: "id-1"}
	e := sp.Expectation{Provider: g.Maple.Provider(), Audience: g.Site.URL("/saml/metadata"), ACS: *acs, RequestID: req.ID, Now: g.Clock.Now()}
	xml := func(r *response) []byte {
		doc, err := base64.StdEncoding.DecodeString(r.Encoded())
		must.OK(t, err)
		return doc
	}
	both, inner := g.Maple.Respond(req, pupil), g.Maple.Respond(req, pupil)
	unsign(inner.Element)
	outer := g.Maple.Respond(req, pupil, func(d *draft) { d.AssertionEl = d.Assertion.Element() })

	random := rand.New(rand.NewPCG(5, 5))
	accepted := 0
	for _, original := range []*response{both, inner, outer} {
		signed, err := e.Verify(xml(original))
		must.OK(t, err)
		for i := range 600 {
			altered := *original
			altered.Element = original.Copy()
			for range 1 + random.IntN(3) {
				mutate(random, altered.Element)
			}
			doc := xml(&altered)
			if i%10 == 0 {
				doc[random.IntN(len(doc))] ^= 1 << random.IntN(7)
			}
			got, err := e.Verify(doc)
			if err == nil && !reflect.DeepEqual(got, signed) {
				t.Fatalf("accepted %+v from %s", got, doc)
			}
			if err == nil {
				accepted++
			} else if refusal.Undecided(err) {
				t.Fatalf("%v from %s", err, doc)
			}
		}
	}
	if accepted < 50 || accepted > 900 {
		t.Errorf("%d of 1800 were accepted, so the changes do not probe both sides", accepted)
	}
}
