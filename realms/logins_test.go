package realms_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/realms"
)

// BenchmarkAggregateBesideLogins times whole logins, one after another, while this process does
// what each case names. The provider's and the browser's work is in the figures too.
func BenchmarkAggregateBesideLogins(b *testing.B) {
	g, signed := testgate.Start(b), realms.ServeAggregate(b, 10_000)
	fetch := func(from realms.Source) func() error {
		return func() error {
			_, err := new(realms.Fetcher).Fetch(b.Context(), http.DefaultClient, from, time.Now())
			return err
		}
	}
	for name, beside := range map[string]func() error{
		"nothing": func() error { time.Sleep(3 * time.Second); return nil },
		"plain":   fetch(realms.Source{URL: signed.URL}),
		"pinned":  fetch(signed),
	} {
		var took []time.Duration
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				done := make(chan error, 1)
				go func() { done <- beside() }()
				for len(done) == 0 {
					began := time.Now()
					g.Tokens(g.Browser(), testgate.Gradebook, testgate.Teacher)
					took = append(took, time.Since(began))
				}
				must.OK(b, <-done)
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-login-ms")
			b.ReportMetric(took[len(took)-1].Seconds()*1000, "slowest-login-ms")
		})
	}
}
