package imports_test

import (
	"errors"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testroster"
)

func TestAnUploadMustBeWholeAndWithinItsLimits(t *testing.T) {
	t.Parallel()
	r := testroster.New(t)
	for says, offsets := range map[string][]int64{
		"over the limit of 256 MiB":       {archive.Usual.Packed},
		"the upload is over the limit":    {-1},
		"parts of the upload are missing": {0, 2},
		"too far out of order":            oneInEachChunk(33),
	} {
		upload, err := r.Imports.Begin(t.Context(), imports.Import{Organization: orgs.Ref{Tenant: "west", ID: "maple"}})
		must.OK(t, err)
		for _, offset := range offsets {
			_, writeErr := upload.WriteAt([]byte("x"), offset)
			err = errors.Join(err, writeErr)
		}
		if err == nil {
			err = upload.Submit()
		}
		must.Say(t, err, says)

		upload.Discard()
		_, err = r.Imports.Get(t.Context(), upload.ID)
		must.Be(t, err, db.ErrNotFound)
	}
}

func oneInEachChunk(chunks int64) (offsets []int64) {
	for i := range chunks {
		offsets = append(offsets, i<<20)
	}
	return offsets
}

func TestAnAbandonedUploadIsSweptAfterADay(t *testing.T) {
	t.Parallel()
	r := testroster.New(t)
	upload, err := r.Imports.Begin(t.Context(), imports.Import{Organization: orgs.Ref{Tenant: "west", ID: "maple"}})
	must.OK(t, err)
	for _, want := range []error{nil, db.ErrNotFound} {
		r.Clock.Advance(13 * time.Hour)
		must.OK(t, r.Imports.Sweep(t.Context()))
		_, err = r.Imports.Get(t.Context(), upload.ID)
		must.Be(t, err, want)
	}
}
