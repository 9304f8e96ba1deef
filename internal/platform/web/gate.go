package web

import (
	"io"
	"net/http"
	"sync/atomic"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
)

// maxHeld bounds the memory of all forms over the usual size that are on their way in.
const maxHeld = 64 << 20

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
	body := &counted{ReadCloser: r.Body, gate: g}
	if allowed.body > maxForm && !allowed.raw {
		r.Body = body
		defer func() { g.held.Add(-body.excess()) }()
	}
	if err := readForm(w, r, allowed); body.refused {
		return refusal.Unavailable.Because("large forms already take %d MiB", maxHeld>>20)
	} else if err != nil {
		return err
	}
	defer g.atWork.Add(-1)
	if g.atWork.Add(1) > g.Limit && g.Limit > 0 && !allowed.probe {
		return refusal.Unavailable.Because("the node is overloaded, with %d requests at work", g.Limit)
	}
	return h(w, r)
}

// counted is a body whose bytes beyond a usual form's count against [maxHeld], as they arrive.
type counted struct {
	io.ReadCloser
	gate    *Gate
	read    int64
	refused bool
}

func (c *counted) excess() int64 { return max(0, c.read-maxForm) }

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	before := c.excess()
	if c.read += int64(n); c.excess() > before && c.gate.held.Add(c.excess()-before) > maxHeld {
		c.refused, err = true, io.ErrShortBuffer
	}
	return n, err
}
