package imports_test

import (
	"archive/zip"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/roster/sample"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
)

// BenchmarkDistrict loads a made-up district with the real binary, and reports the time and the
// process's peak memory. It then times a teacher's list of 125 students. Run it with -benchtime 1x.
func BenchmarkDistrict(b *testing.B) {
	binary := filepath.Join(b.TempDir(), "hallpass")
	must.OK(b, exec.CommandContext(b.Context(), "go", "build", "-o", binary, "../../../cmd/hallpass").Run())
	for _, store := range []string{"SQLite", "PostgreSQL"} {
		for _, students := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(store, "/", students), func(b *testing.B) {
				var storage server.Storage
				if store == "PostgreSQL" {
					storage.Database = testenv.Postgres(b).URL
				}
				g := testgate.Start(b, testgate.Options{Storage: storage})
				export := writeExport(b, sample.District{ID: "maple", Students: students, Periods: 7})
				load := func() (time.Duration, *os.ProcessState) {
					cmd := exec.CommandContext(b.Context(), binary, "import", export, "--tenant", "west", "--organization", "maple", "--data", g.Dir, "--database", storage.Database)
					began := time.Now()
					if out, err := cmd.CombinedOutput(); err != nil {
						b.Fatalf("%v: %s", err, out)
					}
					return time.Since(began), cmd.ProcessState
				}
				first, process := load()
				repeat, _ := load()
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(first.Seconds(), "s/load")
				b.ReportMetric(repeat.Seconds(), "s/repeat")
				b.ReportMetric(float64(testenv.PeakMemory(process))/1e6, "MB")
				g.Apply(`apps: [{client_id: gradebook, name: Renamed}]`) // its clock stands still, so only a change of its own renews its caches
				b.ReportMetric(median(b, g, "maple-teacher-1", "Teacher", "/students?limit=0", 125), "ms/list")
				b.ReportMetric(median(b, g, "maple-principal-1", "Principal", "/students", 50), "ms/school")
				g.Import(testgate.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName\nchief,active,administrator,maple,Ann,Quill\n"})
				b.ReportMetric(median(b, g, "chief", "Superintendent", "/search?q=zoe+nyst&limit=5", 5), "ms/search")
			})
		}
	}
}

func writeExport(b *testing.B, d sample.District) string {
	f, err := os.Create(filepath.Join(b.TempDir(), "export.zip"))
	must.OK(b, err)
	z := zip.NewWriter(f)
	must.OK(b, errors.Join(d.Write(z.Create), z.Close(), f.Close()))
	return f.Name()
}

func median(b *testing.B, g *testgate.Gateway, id, role, path string, want int) float64 {
	token, times := g.Tokens(g.Browser(), testgate.Gradebook, testgate.Person(id, role)).AccessToken, make([]float64, 21)
	for i := range times {
		began := time.Now()
		reply := g.Bearing(token, "GET /api/rest/v1"+path)
		times[i] = time.Since(began).Seconds() * 1000
		must.Equal(b, "students", strings.Count(reply.Body, `"entityType"`), want)
	}
	slices.Sort(times)
	return times[len(times)/2]
}
