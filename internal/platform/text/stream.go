package text

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Open is [Read] for a file too large to hold. It reads the file twice: only the whole of it
// tells UTF-8 from Windows-1252.
func Open(open func() (io.ReadCloser, error)) (io.ReadCloser, error) {
	saved, err := sniff(open)
	if err != nil {
		return nil, err
	}
	f, err := open()
	if err != nil {
		return nil, err
	}
	decoded := bufio.NewReader(transform.NewReader(f, transform.Chain(saved.NewDecoder(), &lineFeeds{})))
	for {
		if mark, _ := decoded.Peek(len("\ufeff")); string(mark) != "\ufeff" {
			break
		}
		_, _ = decoded.Discard(len("\ufeff")) // it has just been seen
	}
	return struct {
		io.Reader
		io.Closer
	}{decoded, f}, nil
}

func sniff(open func() (io.ReadCloser, error)) (encoding.Encoding, error) {
	f, err := open()
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return detect(bufio.NewReader(f))
}

// detect guesses the encoding. It relies on documents starting with a byte-order mark or an ASCII
// character, whose other byte in UTF-16 is zero. It refuses UTF-8 with a stray byte in it: read as
// Windows-1252, all its accents would silently come out wrong.
func detect(r *bufio.Reader) (encoding.Encoding, error) {
	switch start, _ := r.Peek(2); {
	case len(start) < 2:
	case string(start) == "\xff\xfe" || start[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case string(start) == "\xfe\xff" || start[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	line, strayLine, hasUTF8 := 1, 0, false
	for {
		c, size, err := r.ReadRune()
		switch {
		case errors.Is(err, io.EOF) && strayLine == 0:
			return encoding.Nop, nil
		case errors.Is(err, io.EOF) && hasUTF8:
			return nil, fmt.Errorf("line %d has a character that is not UTF-8, unlike the rest; retype it", strayLine)
		case errors.Is(err, io.EOF):
			return charmap.Windows1252, nil
		case err != nil:
			return nil, err
		case c == '\n':
			line++
		case size > 1:
			hasUTF8 = true
		case c == utf8.RuneError && strayLine == 0:
			strayLine = line
		}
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
