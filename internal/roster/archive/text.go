package archive

import (
	"io"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster"
)

// SetEncoding names the encoding of the files that are neither UTF-8 nor UTF-16. With an empty
// label, each one's is guessed.
func (a *Archive) SetEncoding(label string) (err error) {
	if a.given, a.encodings = (text.Encoding{}), nil; label == "" {
		return nil
	}
	if a.given, err = text.Named(label); err != nil {
		return roster.Faultf("", 0, "%v", err)
	}
	return nil
}

// NoteGuesses reports each file that has been read in an encoding that was guessed.
func (a *Archive) NoteGuesses(w *roster.Writer) {
	for _, f := range a.Files("") {
		if e := a.encodings[f.Name]; e.Guessed {
			w.Note(roster.Faultf(f.Name, 0, "it is not UTF-8, and was read as %s; if that is wrong, choose the encoding (--encoding)", e.Name))
		}
	}
}

// Text returns the file as UTF-8 with line feeds, however it was saved. Share is how much of the
// file's size this pass adds to [Archive.Progress], from 0 to 1.
func (f File) Text(share float64) (io.ReadCloser, error) {
	saved, err := f.encoding()
	if err != nil {
		return nil, f.Fault(0, err)
	}
	raw, err := f.open()
	if err != nil {
		return nil, f.Fault(0, err)
	}
	return textReader{saved.Decode(raw), raw, f.a.Progress, share}, nil
}

// encoding is remembered, since it takes a pass over the whole file to find.
func (f File) encoding() (text.Encoding, error) {
	if e, known := f.a.encodings[f.Name]; known {
		return e, nil
	}
	raw, err := f.open()
	if err != nil {
		return text.Encoding{}, err
	}
	defer raw.Close()
	e, err := text.Detect(raw, f.a.given)
	if err != nil {
		return e, err
	}
	if f.a.encodings == nil {
		f.a.encodings = map[string]text.Encoding{}
	}
	f.a.encodings[f.Name] = e
	return e, nil
}

type textReader struct {
	decoded io.Reader
	io.Closer
	progress func(bytes int64)
	share    float64
}

func (r textReader) Read(p []byte) (int, error) {
	n, err := r.decoded.Read(p)
	if r.progress != nil && r.share > 0 {
		r.progress(int64(float64(n) * r.share))
	}
	return n, err
}
