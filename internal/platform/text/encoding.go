package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

const (
	byteOrderMark = "\ufeff"
	// maxSample is how much of a file's non-ASCII lines a guess goes by.
	maxSample      = 32 << 10
	maxDeclaration = 200
)

// Encoding is how a file was saved. The zero value names none.
type Encoding struct {
	Name    string // its WHATWG name
	Guessed bool   // nothing but the look of its text says so
	codec   encoding.Encoding
}

var (
	plainUTF8 = Encoding{Name: "utf-8", codec: encoding.Nop}
	utf16LE   = Encoding{Name: "utf-16le", codec: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf16BE   = Encoding{Name: "utf-16be", codec: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	western   = Encoding{Name: "windows-1252", codec: charmap.Windows1252}

	xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([^"']+)["']`)
)

// Named returns the encoding with a WHATWG label, such as "latin2" or "Shift_JIS".
func Named(label string) (Encoding, error) {
	codec, err := htmlindex.Get(label)
	if err != nil || codec == encoding.Replacement {
		return Encoding{}, fmt.Errorf("the encoding %q is not known; name one such as windows-1250, macintosh, gbk or shift_jis", Clip(label, 50))
	}
	name, err := htmlindex.Name(codec)
	return Encoding{Name: name, codec: codec}, err
}

// Detect reads a file to its end, and returns its encoding. One that is neither UTF-8 nor UTF-16
// has the given encoding, or else that of its XML declaration, or else the likeliest.
func Detect(file io.Reader, given Encoding) (Encoding, error) { return detect(file, given, likeliest) }

// detect relies on documents starting with a byte-order mark or an ASCII character, whose other
// byte in UTF-16 is zero. It refuses UTF-8 with a stray byte in it: read as anything else, all its
// accents would come out wrong.
func detect(file io.Reader, given Encoding, guess func(sample []byte) Encoding) (Encoding, error) {
	r := bufio.NewReader(file)
	start, err := r.Peek(maxDeclaration)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return Encoding{}, err
	case len(start) < 2:
	case string(start[:2]) == "\xff\xfe" || start[1] == 0:
		return utf16LE, nil
	case string(start[:2]) == "\xfe\xff" || start[0] == 0:
		return utf16BE, nil
	}
	marked := bytes.HasPrefix(start, []byte(byteOrderMark))
	if given.codec == nil {
		given = declared(start)
	}
	s, err := surveyLines(r)
	switch {
	case err != nil:
		return Encoding{}, err
	case given.Name == "iso-2022-jp" && !s.hasUTF8: // its bytes are all ASCII
		return given, nil
	case s.firstStray == 0:
		return plainUTF8, nil
	case marked || given.Name == plainUTF8.Name:
		return Encoding{}, fmt.Errorf("line %d has a character that is not UTF-8; retype it", s.firstStray)
	case given.codec != nil:
		return given, nil
	}
	guessed := guess(s.sample)
	// Outside Western text, a few bytes pass for UTF-8 by chance.
	if s.hasUTF8 && (guessed.Name == western.Name || s.utf8Lines*4 > s.strayLines) {
		return Encoding{}, fmt.Errorf("line %d has a character that is not UTF-8, unlike the rest; retype it", s.firstStray)
	}
	guessed.Guessed = true
	return guessed, nil
}

// declared ignores a declaration of Unicode, which editors leave in place whatever they save.
func declared(start []byte) Encoding {
	if found := xmlDeclaration.FindSubmatch(start); found != nil {
		if e, err := Named(string(found[1])); err == nil && e.Name != plainUTF8.Name && e.Name != utf16LE.Name && e.Name != utf16BE.Name {
			return e
		}
	}
	return Encoding{}
}

// survey is what a file's lines show of its encoding.
type survey struct {
	hasUTF8               bool // some bytes beyond ASCII are valid UTF-8
	utf8Lines, strayLines int  // those beyond ASCII that are wholly UTF-8, and those that are not
	firstStray            int  // a line's number
	sample                []byte
}

func surveyLines(r io.Reader) (s survey, err error) {
	lines, number := bufio.NewScanner(r), 1
	lines.Split(splitLines)
	for lines.Scan() {
		line := lines.Bytes()
		multibyte := utf8.RuneCount(line) < len(line)
		s.hasUTF8 = s.hasUTF8 || multibyte
		if !utf8.Valid(line) {
			if s.strayLines++; s.firstStray == 0 {
				s.firstStray = number
			}
			if len(s.sample) < maxSample {
				s.sample = append(s.sample, line...)
			}
		} else if multibyte {
			s.utf8Lines++
		}
		if end := line[len(line)-1]; end == '\n' || end == '\r' {
			number++
		}
	}
	return s, lines.Err()
}

// splitLines keeps each line's ending, of whatever kind, and cuts a long line between characters.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	const longLine = 16 << 10
	end := bytes.IndexAny(data, "\r\n") + 1
	switch {
	case end > 0 && end < len(data) && string(data[end-1:end+1]) == "\r\n":
		end++
	case end > 0 && (end < len(data) || data[end-1] == '\n'):
	case atEOF && len(data) > 0:
		end = len(data)
	case len(data) > longLine:
		for end = longLine; end > longLine-utf8.UTFMax && !utf8.RuneStart(data[end]); {
			end--
		}
	default:
		return 0, nil, nil
	}
	return end, data[:end], nil
}
