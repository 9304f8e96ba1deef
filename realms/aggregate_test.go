package realms

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

const signatureTemplate = `<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo>
<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/><SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<Reference URI="#all"><Transforms><Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/><Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></Transforms>
<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference></SignedInfo><SignatureValue/></Signature>`

// ServeAggregate serves a federation of providers of 10 kB each, signed by xmlsec1.
func ServeAggregate(t testing.TB, entities int) Source {
	t.Helper()
	xmlsec, dir := testenv.Need(t, "xmlsec1", "xmlsec1"), t.TempDir()
	p, one := sample(t)
	contacts := strings.Repeat(`<ContactPerson contactType="technical"><GivenName>Help Desk of the Sample University</GivenName><EmailAddress>mailto:help@sample.example</EmailAddress></ContactPerson>`+"\n", 50)
	one = strings.Replace(one, "</EntityDescriptor>", contacts+"</EntityDescriptor>", 1)
	doc := bytes.NewBufferString(`<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" ID="all">` + signatureTemplate)
	for i := range entities {
		doc.WriteString(strings.Replace(one, p.EntityID, fmt.Sprint("member ", i), 1))
	}
	testenv.WriteKeyPair(t, dir)
	sign := exec.CommandContext(t.Context(), xmlsec, "--sign", "--id-attr:ID", "EntitiesDescriptor", "--privkey-pem", "key.pem", "--output", "signed.xml", testenv.WriteFile(t, dir, "plain.xml", doc.String()+"</EntitiesDescriptor>"))
	sign.Dir = dir
	if out, err := sign.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	pem, err := os.ReadFile(filepath.Join(dir, "cert.pem"))
	must.OK(t, err)
	signers, err := text.Certificates(string(pem))
	must.OK(t, err)
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(server.Close)
	return Source{server.URL + "/signed.xml", signers[0]}
}

func pickLast(t testing.TB, from Source, entities int) {
	t.Helper()
	doc, err := new(Fetcher).Fetch(t.Context(), http.DefaultClient, from, time.Now())
	must.OK(t, err)
	must.Equal(t, "providers", len(doc.IDPs), entities)
	_, err = doc.Pick(fmt.Sprint("member ", entities-1))
	must.OK(t, err)
}

func TestASignedAggregate(t *testing.T) {
	from, other := ServeAggregate(t, 20), ServeAggregate(t, 1)
	pickLast(t, from, 20)

	var f Fetcher
	for range 2 {
		_, err := f.Fetch(t.Context(), http.DefaultClient, from, time.Now())
		must.OK(t, err)
		_, err = f.Fetch(t.Context(), http.DefaultClient, Source{from.URL, other.Signer}, time.Now())
		must.Say(t, err, "pinned certificate's signature")
	}
}

func TestAnAggregateIsReadPastTheSizeOfASavedFileUpToTheLimit(t *testing.T) {
	_, one := sample(t)
	doc, err := ReadMetadata(t.Context(), strings.NewReader("<EntitiesDescriptor>"+strings.Repeat(" ", maxSaved)+one+"</EntitiesDescriptor>"))
	must.OK(t, err)
	must.Equal(t, "providers", len(doc.IDPs), 1)

	name := testenv.WriteFile(t, t.TempDir(), "huge.xml", "")
	must.OK(t, os.Truncate(name, maxMetadata+1))
	_, err = ReadMetadataFile(t.Context(), name)
	must.Say(t, err, "limit of 128 MiB")
}

// BenchmarkAggregate fetches 100 MB with 10,000 entities, and picks one.
func BenchmarkAggregate(b *testing.B) {
	signed := ServeAggregate(b, 10_000)
	for _, c := range []struct {
		name string
		from Source
	}{{"plain", Source{URL: signed.URL}}, {"pinned", signed}} {
		b.Run(c.name, func(b *testing.B) {
			debug.FreeOSMemory()
			peak, stop := make(chan uint64), make(chan struct{})
			go func() {
				var most uint64
				for stats := new(runtime.MemStats); ; most = max(most, stats.HeapInuse) {
					select {
					case <-stop:
						peak <- most
						return
					case <-time.After(20 * time.Millisecond):
						runtime.ReadMemStats(stats)
					}
				}
			}()
			for b.Loop() {
				pickLast(b, c.from, 10_000)
			}
			close(stop)
			b.ReportMetric(float64(<-peak)/1e6, "peak-heap-MB")
		})
	}
}
