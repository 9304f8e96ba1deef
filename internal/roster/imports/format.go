package imports

import (
	"cmp"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

// Format is one kind of export. Each has a package of its own, and the server lists them.
type Format struct {
	// Name is stored with uploads, so it must never change.
	Name string
	// Expects says what marks the format, for the refusal of an export that is in none.
	Expects string
	// Recognizes reports whether an export is in this format, going by its manifest and headers:
	// formats share file names. For a near miss it returns false and a [*roster.Fault], which is
	// reported if no other format takes the export. It is nil if uploads always name the format.
	Recognizes func(*archive.Archive) (bool, error)
	// Read gives the export's rows to the writer. A [*roster.Fault] refuses the whole export.
	Read func(*archive.Archive, Options, *roster.Writer) error
}

// DateOrder says how to read 03/04/2026.
type DateOrder string

// With no order given, a format works it out from the file.
const (
	MonthFirst DateOrder = "month-first"
	DayFirst   DateOrder = "day-first"
)

// Mode says whether an export is a complete snapshot.
type Mode string

// With no mode given, a format goes by what the export says or shows.
const (
	Full  Mode = "full"  // what it no longer lists is removed
	Delta Mode = "delta" // only what it marks is
)

// Read writes an export to w, in the format that o names, or else in the first that recognizes it.
func (s *Service) Read(a *archive.Archive, o Options, w *roster.Writer) error {
	if err := a.SetEncoding(o.Encoding); err != nil {
		return err
	}
	defer a.NoteGuesses(w)
	format, err := s.format(a, o.Format)
	if err != nil {
		return err
	}
	w.NameFormat(format.Name)
	return format.Read(a, o, w)
}

// Open takes an upload as a zip, unless it is a lone CSV or XML file, or of a format that only an API sends.
func (s *Service) Open(name string, r io.ReaderAt, size int64, o Options, limits archive.Limits) (*archive.Archive, error) {
	if slices.Contains([]string{".csv", ".xml"}, strings.ToLower(path.Ext(name))) || slices.ContainsFunc(s.Formats, func(f Format) bool { return f.Name == o.Format && f.Recognizes == nil }) {
		if size > limits.Packed {
			return nil, limits.TooLarge()
		}
		return archive.Single(name, r, size), nil
	}
	return archive.Zip(r, size, limits)
}

// FormatNames returns the formats that an export can be said to be in.
func (s *Service) FormatNames() (names []string) {
	for _, f := range s.Formats {
		if f.Recognizes != nil {
			names = append(names, f.Name)
		}
	}
	return names
}

// Check refuses options that someone has mistyped.
func (s *Service) Check(o Options) error {
	if _, err := text.Named(o.Encoding); o.Encoding != "" && err != nil {
		return field.Errorf("encoding", "must be the name of an encoding, such as windows-1250")
	}
	return cmp.Or(oneOf("format", o.Format, s.FormatNames()...), oneOf("dates", o.Dates, MonthFirst, DayFirst),
		oneOf("mode", o.Mode, Full, Delta), field.OptionalText("district", o.District))
}

func oneOf[T ~string](path string, value T, allowed ...T) error {
	if value != "" && !slices.Contains(allowed, value) {
		return field.Errorf(path, "must be one of %q", allowed)
	}
	return nil
}

func (s *Service) format(a *archive.Archive, name string) (Format, error) {
	if name == "" {
		return s.recognize(a)
	}
	i := slices.IndexFunc(s.Formats, func(f Format) bool { return f.Name == name })
	if i < 0 {
		return Format{}, roster.Faultf("", 0, "this version of Hallpass does not read the format %q", name)
	}
	return s.Formats[i], nil
}

func (s *Service) recognize(a *archive.Archive) (Format, error) {
	var nearMiss *roster.Fault
	var expected []string
	for _, f := range s.Formats {
		if f.Recognizes == nil {
			continue
		}
		ok, err := f.Recognizes(a)
		if fault, isFault := errors.AsType[*roster.Fault](err); isFault {
			nearMiss = cmp.Or(nearMiss, fault)
		} else if ok || err != nil {
			return f, err
		}
		expected = append(expected, f.Expects)
	}
	return Format{}, cmp.Or(nearMiss, roster.Faultf("", 0, "it has neither %s", strings.Join(expected, " nor ")))
}
