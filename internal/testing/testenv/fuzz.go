package testenv

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

const mutants = 120

// Corpus gives a fuzz target its samples, and the same mutants of them each time. So an ordinary
// test run is a short seeded fuzz, with no instrumented build.
func Corpus(f *testing.F, samples ...string) {
	f.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"", "\x00", "\xff", "\xef\xbb\xbf", "\xff\xfe", "\n", "\r", `"`, ",", ";", "<", ">", "&", "=", "%", ".", ":", "[", "{", "-1", "99999999999999999999", "é", "${", "<!--"}
	for _, sample := range samples {
		f.Add([]byte(sample))
	}
	for range mutants {
		b := []byte(samples[random.IntN(len(samples))])
		for range 1 + random.IntN(3) {
			from := random.IntN(len(b) + 1)
			to := min(len(b), from+random.IntN(1<<random.IntN(8)))
			piece := []byte(pieces[random.IntN(len(pieces))])
			if random.IntN(4) == 0 {
				piece = slices.Repeat(b[from:to], 2)
			}
			b = slices.Concat(b[:from], piece, b[to:])
		}
		f.Add(b)
	}
}

// Sample returns the content of a public test file.
func Sample(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(Data(t, name))
	must.OK(t, err)
	return string(content)
}
