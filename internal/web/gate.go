package web

import (
	"net/http"
	"sync/atomic"

	"github.com/hallpass-sso/hallpass/internal/refusal"
)

// maxHeld bounds the memory of all forms over the usual size that are on their way in.
const maxHeld = 128 << 20

// Gate turns requests away at once when there are too many. Were they all let in, each would get
// its answer after its sender had given up.
type Gate struct {
	Limit int64 // requests at work; 0 for any number

	atWork, held atomic.Int64
}

// AtWork returns how many requests are.
func (g *Gate) AtWork() int64 { return g.atWork.Load() }

// pass counts a request only once its form is in, so slow senders take nobody's place.
func (g *Gate) pass(w http.ResponseWriter, r *http.Request, allowed budget, h Handler) error {
	size := min(r.ContentLength, allowed.body)
	if size < 0 {
		size = allowed.body
	}
	if size > maxForm && !allowed.raw {
		defer g.held.Add(-size)
		if g.held.Add(size) > maxHeld {
			return refusal.Unavailable.Because("large forms already take %d MiB", maxHeld>>20)
		}
	}
	if err := readForm(w, r, allowed); err != nil {
		return err
	}
	defer g.atWork.Add(-1)
	if g.atWork.Add(1) > g.Limit && g.Limit > 0 && !allowed.probe {
		return refusal.Unavailable.Because("the node is overloaded, with %d requests at work", g.Limit)
	}
	return h(w, r)
}
