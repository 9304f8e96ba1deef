package kv

import (
	"strconv"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func TestWritersSweepExpiredRows(t *testing.T) {
	clock := clockwork.NewFakeClock()
	s, err := openSQLite(t.Context(), t.TempDir(), clock)
	must.OK(t, err)
	defer s.Close()
	for i := range 3 * sweepEvery {
		_, err := s.Add(t.Context(), strconv.Itoa(i), 1, 10*time.Second)
		must.OK(t, err)
		clock.Advance(time.Second)
	}
	var rows int
	must.OK(t, s.(*sqliteStore).pool.QueryRowContext(t.Context(), `SELECT count(*) FROM entries`).Scan(&rows))
	must.Equal(t, "rows", rows, 10)
}

func TestTwoProcessesShareOneFile(t *testing.T) {
	ctx, config := t.Context(), Config{Dir: t.TempDir(), Clock: clockwork.NewFakeClock()}
	var both [2]Store
	for i := range both {
		var err error
		both[i], err = Open(ctx, config)
		must.OK(t, err)
		defer both[i].Close()
	}
	for _, value := range [][]byte{nil, []byte("live"), nil} {
		err := both[0].Delete(ctx, "token")
		if value != nil {
			_, err = both[0].Swap(ctx, "token", nil, value, time.Hour)
		}
		must.OK(t, err)
		seen, err := both[1].Get(ctx, "token")
		must.OK(t, err)
		must.Equal(t, "what the other sees", seen[0], value)
	}
}
