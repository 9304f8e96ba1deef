package roster_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestTheChangeLogKeepsTombstonesFor30Days(t *testing.T) {
	t.Parallel()
	r, ctx := newRoster(t), t.Context()
	r.Import(maple)
	first, err := r.Changes(ctx, "west", 0, 100)
	must.OK(t, err)
	latest, zoe := first[len(first)-1].Sequence, r.Entries(roster.Student)[0]

	r.Import(maple)
	r.Import(testroster.Files{"users.csv": "sourcedId,status,role,orgSourcedIds,givenName,familyName\n007,tobedeleted,,,,\n"})
	read := func() ([]roster.ChangeSet, error) {
		must.OK(t, r.Sweep(ctx))
		return r.Changes(ctx, "west", latest, 100)
	}
	r.Clock.Advance(30*24*time.Hour - time.Minute)
	sets, err := read()
	must.OK(t, err)
	var removed []roster.ID
	for _, set := range sets {
		must.Equal(t, "added or changed", slices.Concat(set.Added, set.Changed), nil)
		for _, tombstone := range set.Removed {
			if !tombstone.Kind.IsLink() {
				removed = append(removed, tombstone.ID)
			}
		}
	}
	must.Equal(t, "removed", removed, []roster.ID{zoe.ID})
	logged, err := json.Marshal(slices.Concat(first, sets))
	must.OK(t, err)
	must.Equal(t, "her name is kept", strings.Contains(string(logged), zoe.Family), false)

	r.Clock.Advance(2 * time.Minute)
	_, err = read()
	must.Equal(t, "expired", errors.Is(err, roster.ErrChangesExpired), true)
}
