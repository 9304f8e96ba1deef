package sp_test

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/beevik/etree"
	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/roles"
)

// published is a gateway whose realm Maple has its metadata at a URL.
type published struct {
	*testgate.Gateway
	url     string
	doc     atomic.Pointer[string]
	fetches atomic.Int32
	stall   atomic.Pointer[func(*http.Request)] // if set, it runs before each answer
}

func metadataOf(t *testing.T, p realms.Provider) string {
	t.Helper()
	doc, err := xml.Marshal(p.Descriptor())
	must.OK(t, err)
	return string(doc)
}

func publish(t *testing.T) *published {
	t.Helper()
	p := &published{Gateway: testgate.Start(t, testgate.Options{Networks: testgate.Loopback})}
	p.doc.Store(new(metadataOf(t, p.Maple.Provider())))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.fetches.Add(1)
		if stall := p.stall.Load(); stall != nil {
			(*stall)(r)
		}
		_, _ = io.WriteString(w, *p.doc.Load())
	}))
	t.Cleanup(server.Close)
	p.url = server.URL
	p.SetMaple(`saml: {metadata_url: "` + p.url + `"}`)
	p.fetches.Store(0)
	return p
}

func TestAProviderChangesItsKeyAmidLogins(t *testing.T) {
	t.Parallel()
	g := publish(t)
	var signer atomic.Pointer[testgate.District]
	signer.Store(g.Maple)
	renewed := g.NewDistrict("maple", 1)
	// The fetch is held until several logins need it.
	piledUp := make(chan struct{})
	g.stall.Store(new(func(*http.Request) { <-piledUp }))

	var logins, withNewKey atomic.Int32
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for n := logins.Add(1); n <= 40; n = logins.Add(1) {
				if n == 16 {
					g.doc.Store(new(metadataOf(t, renewed.With(certs.Set{Current: renewed.Key, Other: &g.Maple.Key}).Provider())))
					signer.Store(renewed)
				}
				b, req := begin(g.Gateway)
				district := signer.Load()
				response := district.Respond(req, teacher)
				if district == renewed && withNewKey.Add(1) == 4 {
					close(piledUp)
				}
				if landed := response.Post(b); !landed.URL.Query().Has("code") {
					t.Errorf("a login failed: %s", landed.Words("body"))
				}
			}
		})
	}
	wg.Wait()
	must.Equal(t, "fetches", g.fetches.Load(), 1)
}

func TestASlowFetchIsLeftToTheQueue(t *testing.T) {
	t.Parallel()
	g := publish(t)
	renewed := g.NewDistrict("maple", 1)
	g.doc.Store(new(metadataOf(t, renewed.Provider())))
	g.stall.Store(new(func(r *http.Request) {
		g.Clock.Advance(6 * time.Second)
		<-r.Context().Done()
	}))
	b, req := begin(g.Gateway)
	renewed.Respond(req, teacher).Post(b).Refuses(refusal.UnknownKey)

	g.stall.Store(nil)
	g.RunJobs()
	testenv.Eventually(t, "the queue to fetch the new key", func() bool {
		realm, err := g.Realms.Get(t.Context(), "maple")
		must.OK(t, err)
		return slices.EqualFunc(realm.SAML.Provider.Certificates, renewed.Provider().Certificates, bytes.Equal)
	})
	g.Code(gradebook, renewed.Respond(req, teacher).Post(b))
}

func TestUnknownKeysCauseOneFetchInAWhile(t *testing.T) {
	g := publish(t)
	forger := g.NewDistrict("maple", 1)
	b, req := begin(g.Gateway)
	for round := range int32(2) {
		for range 5 {
			forger.Respond(req, teacher).Post(b).Refuses(refusal.UnknownKey)
		}
		must.Equal(t, "fetches", g.fetches.Load(), round+1)
		g.Clock.Advance(31 * time.Second)
	}
}

func scrape(t *testing.T, g *testgate.Gateway) string {
	t.Helper()
	w := httptest.NewRecorder()
	g.Metrics.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	must.Equal(t, "status", w.Code, http.StatusOK)
	return strings.Join(regexp.MustCompile(`(?m)^hallpass_provider.*\n`).FindAllString(w.Body.String(), -1), "")
}

func TestTheScheduleFetchesAndKeepsTheLastGoodCopy(t *testing.T) {
	t.Parallel()
	g := publish(t)
	remy := g.NewAdmin("remy", "west/maple", roles.RealmAdmin)
	g.Apply(`tenants: [{id: west, realms: [{id: twin, name: Twin, organization: maple, saml: {metadata_url: "` + g.url + `"}}]}]`)
	realm := func() admin.Realm { return testgate.Decode[admin.Realm](remy.Do("GET /realms/twin")) }
	g.doc.Store(new("<html>Down for maintenance"))
	g.fetches.Store(0)
	g.RunJobs()
	testenv.Eventually(t, "the first round", func() bool { return realm().LastFetch.Problem != "" })
	must.Equal(t, "fetches for two realms", g.fetches.Load(), 1)
	g.Tokens(g.Browser(), gradebook, teacher)
	remy.Open("/realms").Shows("Needs a look").Click("Twin").Shows("last good copy is in use: it is a web page")
	must.Equal(t, "metric", strings.Contains(scrape(t, g.Gateway), `hallpass_provider_metadata_fetch_failed{realm="twin"} 1`), true)

	g.doc.Store(new(metadataOf(t, g.Harbor.Provider())))
	remy.Open("/realms/twin/provider").Click("Fetch it now").Shows(`does not describe "https://maple.example/metadata"`)

	renewed := g.NewDistrict("maple", 1)
	g.doc.Store(new(metadataOf(t, renewed.Provider())))
	due, err := g.Realms.Due(t.Context(), g.Clock.Now())
	must.OK(t, err)
	must.Equal(t, "due at once", len(due), 0)
	g.Clock.Advance(30 * time.Minute)
	testenv.Eventually(t, "the next round", func() bool {
		must.OK(t, g.Admin.PlanFetches(t.Context(), admin.PlanFetches{}))
		return len(realm().Warnings) == 0
	})
	must.Equal(t, "certificates", realm().Provider.Certificates, realms.Describe(renewed.Key.Certificate.Raw))
}

func signedBy(t *testing.T, key certs.Key, metadata string, until time.Time) string {
	t.Helper()
	doc := etree.NewDocument()
	must.OK(t, doc.ReadFromString(metadata))
	doc.Root().CreateAttr("ID", "m")
	doc.Root().CreateAttr("validUntil", until.UTC().Format(time.RFC3339))
	signer, err := dsig.NewSigningContext(key.Private, [][]byte{key.Certificate.Raw})
	must.OK(t, err)
	signed, err := signer.SignEnveloped(doc.Root())
	must.OK(t, err)
	written, err := etree.NewDocumentWithRoot(signed).WriteToString()
	must.OK(t, err)
	return written
}

func TestPinnedMetadataMustBearItsSignature(t *testing.T) {
	g := publish(t)
	remy, federation, tomorrow := g.NewAdmin("remy", "west/maple", roles.RealmAdmin), g.Harbor.Key, g.Clock.Now().AddDate(0, 0, 1)
	pin := fmt.Sprintf(`PATCH /realms/maple {"saml":{"metadata_signer":%q}}`, text.PEM(federation.Certificate.Raw))
	remy.Do(pin).Fails(refusal.Invalid, "not signed")
	good := signedBy(t, federation, *g.doc.Load(), tomorrow)
	g.doc.Store(&good)
	remy.Do(pin).OK()

	forger := g.NewDistrict("maple", 1)
	forged := metadataOf(t, forger.Provider())
	for doc, why := range map[string]string{
		forged: "not signed",
		signedBy(t, g.Maple.Key, forged, tomorrow):                        "pinned certificate's signature",
		strings.Replace(good, "maple.example/sso", "evil.example/sso", 1): "pinned certificate's signature",
		signedBy(t, federation, forged, g.Clock.Now().Add(-time.Hour)):    "valid only until",
	} {
		g.doc.Store(&doc)
		g.Clock.Advance(time.Minute)
		b, req := begin(g.Gateway)
		forger.Respond(req, teacher).Post(b).Refuses(refusal.UnknownKey)
		remy.Open("/realms/maple").Shows(why)
		remy.Do(fmt.Sprintf(`PATCH /realms/maple {"saml":{"metadata_url":%q}}`, g.url)).Fails(refusal.Invalid, why)
	}
}

func TestAnExpiringCertificateIsWarnedOf(t *testing.T) {
	g := testgate.Start(t)
	ageing, err := certs.NewKey("ageing", g.Clock.Now().AddDate(-20, 0, 30).Add(time.Hour))
	must.OK(t, err)
	g.WriteMetadata("ageing.xml", g.Maple.With(certs.Only(ageing)).Provider())
	g.SetMaple(`saml: {metadata_file: ageing.xml}`)
	must.Equal(t, "metrics", scrape(t, g), "")

	g.Clock.Advance(3 * time.Hour)
	g.NewAdmin("remy", "west/maple", roles.RealmAdmin).Open("/realms").Shows("Needs a look").Click("Maple").Shows("expires on " + ageing.Certificate.NotAfter.Format("2 Jan 2006"))
	must.Equal(t, "metric", strings.Contains(scrape(t, g), `hallpass_provider_certificate_expiry_timestamp_seconds{realm="maple"`), true)
}

func TestAProviderIsPickedFromAFederation(t *testing.T) {
	g := publish(t)
	named := strings.Replace(metadataOf(t, g.Harbor.Provider()), "</EntityDescriptor>",
		`<Organization><OrganizationDisplayName>École du Port</OrganizationDisplayName></Organization></EntityDescriptor>`, 1)
	g.doc.Store(new(`<EntitiesDescriptor cacheDuration="PT6H">` + *g.doc.Load() + `<EntitiesDescriptor>` + named +
		`<EntityDescriptor entityID="old"><IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:1.1:protocol"/><RoleDescriptor/></EntityDescriptor>` +
		`</EntitiesDescriptor></EntitiesDescriptor>`))
	search := g.NewAdmin("remy", "west/maple", roles.RealmAdmin).Open("/new/realms").Click("Find your provider")
	search.Click("Search", "url", "https://").Shows("not a web address")
	all := search.Click("Search", "url", g.url)
	must.Equal(t, "providers", all.Find("tbody tr").Length(), 2)
	found := all.Click("Search", "q", "ecole")
	must.Equal(t, "found", found.Words("tbody a"), "École du Port")
	must.Equal(t, "fetches", g.fetches.Load(), 1)
	found.Click("École").Click("Add realm", "id", "port").Shows("École du Port").Click("Provider").Shows("https://harbor.example/metadata")
}

// Each party here knows only what it loaded before the step, as one with a cache would.
func TestOurKeysRollOverAmidLogins(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	root := g.NewAdmin("root", "", roles.Operator)
	strict := g.Harbor.Provider()
	strict.WantsSignedRequests = true
	g.WriteMetadata("strict.xml", strict)
	g.Apply(`tenants: [{id: west, realms: [{id: harbor, saml: {metadata_file: strict.xml}}]}]`)
	app := oidc.ClientContext(t.Context(), &http.Client{Transport: g})
	keys := oidc.NewRemoteKeySet(app, g.Site.URL("/oauth/jwks"))

	seen := map[string]bool{}
	for _, step := range []string{"publish", "switch", "retire", "publish"} {
		cached := ourMetadata(t, g)
		earlier := g.Tokens(g.Browser(), gradebook, teacher)
		inFlight, answered := begin(g)
		sealed := g.Maple.Respond(answered, teacher, encryptTo(cached, gcm128))
		operator := g.Browser().Get(g.Site.URL("/admin")).Click("Sign in", "username", "root", "password", testgate.Password)

		for _, use := range admin.KeyUses {
			root.Do(fmt.Sprintf(`POST /keys/%s {"step":%q,"urgent":true}`, use, step)).OK()
		}

		operator.Click("Continue").Shows("Hello")
		tokens := g.Redeem(gradebook, g.Code(gradebook, sealed.Post(inFlight))).OK()
		for _, token := range []string{earlier.IDToken, tokens.IDToken} {
			_, err := keys.VerifySignature(app, token)
			must.OK(t, err)
		}
		header, _, _ := strings.Cut(tokens.IDToken, ".")
		seen[header] = true

		page := g.Browser().Get(g.Link(gradebook, "realm", "harbor"))
		idp := &saml.IdentityProvider{WantAuthnRequestsSigned: true, ServiceProviderProvider: oneService{&saml.EntityDescriptor{SPSSODescriptors: []saml.SPSSODescriptor{*cached}}}}
		idp.SSOURL = *page.URL
		idp.SSOURL.RawQuery = ""
		request, err := saml.NewIdpAuthnRequest(idp, &http.Request{Method: http.MethodGet, URL: page.URL})
		must.OK(t, err)
		must.OK(t, request.Validate())
	}
	must.Equal(t, "keys that signed ID tokens", len(seen), 2)
}

func TestARolloverIsNotHurriedAndEndsTheOldKey(t *testing.T) {
	t.Parallel()
	g := testgate.Start(t)
	root, first := g.NewAdmin("root", "", roles.Operator), ourMetadata(t, g)
	root.Do(`POST /keys/saml {"step":"retire"}`).Fails(refusal.Conflict, "due is to publish")
	root.Open("/keys").Click("Publish").Click("Switch").Shows("It is safe to switch from")
	for _, step := range []string{"switch", "retire"} {
		g.Clock.Advance(48 * time.Hour)
		root.Do(`POST /keys/saml {"step":"` + step + `"}`).OK()
	}
	b, req := begin(g)
	g.Maple.Respond(req, teacher, encryptTo(first, gcm128)).Post(b).Refuses(refusal.DecryptionFailed)
	must.Equal(t, "keys published", len(ourMetadata(t, g).KeyDescriptors), 2)
}
