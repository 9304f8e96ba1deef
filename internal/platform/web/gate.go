package web

import (
	"io"
	"net/http"
	"sync/atomic"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// maxFormBytes bounds the total memory of the large forms that are being received.
const maxFormBytes = 64 << 20

// Gate sheds load: it refuses requests at once when too many are in flight. Otherwise each would be
// answered only after its client had given up.
type Gate struct {
	Limit int64 // on requests in flight; 0 for no limit

	inFlight, formBytes atomic.Int64
}

// InFlight returns the number of requests that are being handled.
func (g *Gate) InFlight() int64 { return g.inFlight.Load() }

// pass runs h unless the node is overloaded. A request counts only once its form has arrived, so slow
// clients do not use up the limit.
func (g *Gate) pass(w http.ResponseWriter, r *http.Request, allowed limits, h Handler) error {
	var large *countedBody
	if allowed.body > maxForm && !allowed.raw {
		large = &countedBody{ReadCloser: r.Body, gate: g}
		r.Body = large
		defer func() { g.formBytes.Add(-large.excess()) }()
	}
	if err := readForm(w, r, allowed); large != nil && large.refused {
		return refusal.Unavailable.Because("large forms already take %d MiB", maxFormBytes>>20)
	} else if err != nil {
		return err
	}
	defer g.inFlight.Add(-1)
	if g.inFlight.Add(1) > g.Limit && g.Limit > 0 && !allowed.probe {
		return refusal.Unavailable.Because("the node is overloaded, with %d requests at work", g.Limit)
	}
	return h(w, r)
}

// countedBody counts a body's bytes beyond maxForm against maxFormBytes, as they arrive.
type countedBody struct {
	io.ReadCloser
	gate    *Gate
	read    int64
	refused bool
}

func (c *countedBody) excess() int64 { return max(0, c.read-maxForm) }

func (c *countedBody) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	before := c.excess()
	if c.read += int64(n); c.excess() > before && c.gate.formBytes.Add(c.excess()-before) > maxFormBytes {
		c.refused, err = true, io.ErrShortBuffer
	}
	return n, err
}
