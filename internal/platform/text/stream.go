package text

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/transform"
)

// Decode returns a file as UTF-8, with line feeds and no byte-order mark.
func (e Encoding) Decode(file io.Reader) io.Reader {
	decoded := bufio.NewReader(transform.NewReader(file, transform.Chain(e.codec.NewDecoder(), &lineFeeds{})))
	for {
		if mark, _ := decoded.Peek(len(byteOrderMark)); string(mark) != byteOrderMark {
			return decoded
		}
		_, _ = decoded.Discard(len(byteOrderMark)) // it has just been seen
	}
}

// lineFeeds turns every kind of line ending into a line feed.
type lineFeeds struct{ afterReturn bool }

func (l *lineFeeds) Reset() { l.afterReturn = false }

func (l *lineFeeds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for i, c := range src {
		switch {
		case c == 0:
			return written, i, errors.New("it is not text; save it as UTF-8")
		case written == len(dst):
			return written, i, transform.ErrShortDst
		case c == '\r':
			dst[written], written = '\n', written+1
		case c != '\n' || !l.afterReturn:
			dst[written], written = c, written+1
		}
		l.afterReturn = c == '\r'
	}
	return written, len(src), nil
}

// Bounded limits how much a streaming parser can read for one record.
type Bounded struct {
	R     io.Reader
	Limit int
	read  int
}

// Next resets the count at the end of a record.
func (b *Bounded) Next() { b.read = 0 }

func (b *Bounded) Read(p []byte) (int, error) {
	if b.read > b.Limit {
		return 0, fmt.Errorf("a record is over the limit of %d KiB; is a quote or a tag left open?", b.Limit>>10)
	}
	n, err := b.R.Read(p)
	b.read += n
	return n, err
}
