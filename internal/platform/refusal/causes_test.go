package refusal

import (
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestTheManualExplainsEveryCause(t *testing.T) {
	page, err := os.ReadFile("../../../docs/refusals.md")
	must.OK(t, err)
	var documented, defined []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z_]+)` \\|").FindAllSubmatch(page, -1) {
		documented = append(documented, string(row[1]))
	}
	for _, c := range Causes {
		defined = append(defined, c.Code)
	}
	must.Equal(t, "causes", slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(defined)))
}
