package edfi

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

const (
	// A file that is over one of these limits is refused.
	maxRecord = 1 << 20
	maxDepth  = 32

	// A record that is over one of these fails.
	maxList     = 1000 // children and attributes of one element
	maxElements = 10_000
	maxText     = 1024 // bytes of a key or a name
)

// element is a child of a file's root.
type element struct {
	*node
	line     int
	tooLarge error // if set, some of it was not read
}

// parser reads one file as a stream.
type parser struct {
	*xml.Decoder
	bounded *text.Bounded

	// Of the current record:
	elements int
	tooLarge error
}

// parse calls fn with a parser that has just read the start of a file's root.
func parse(f archive.File, share float64, fn func(p *parser, root xml.Name) error) error {
	r, err := f.Text(share)
	if err != nil {
		return err
	}
	defer r.Close()
	p := &parser{bounded: &text.Bounded{R: r, Limit: maxRecord}}
	p.Decoder = xml.NewDecoder(p.bounded)
	// Whatever the declaration says, the text is UTF-8 by now.
	p.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	root, _, err := p.next()
	if errors.Is(err, io.EOF) {
		err = errors.New("it is empty, or not XML")
	}
	if err != nil {
		return p.fault(f, err)
	}
	return fn(p, root.Name)
}

func (p *parser) fault(f archive.File, err error) error {
	line, _ := p.InputPos()
	return f.Fault(line, err)
}

// next returns the next start tag, with its line.
func (p *parser) next() (xml.StartElement, int, error) {
	for {
		p.bounded.Next()
		line, _ := p.InputPos()
		token, err := p.Token()
		if start, ok := token.(xml.StartElement); ok || err != nil {
			return start, line, err
		}
	}
}

func rootOf(f archive.File) (name xml.Name, err error) {
	err = parse(f, 0, func(_ *parser, root xml.Name) error {
		name = root
		return nil
	})
	return name, err
}

// records calls fn for each wanted child of a file's root.
func records(f archive.File, share float64, wanted func(xml.StartElement) bool, fn func(element) error) error {
	return parse(f, share, func(p *parser, _ xml.Name) error {
		for {
			start, line, err := p.next()
			var n *node
			switch {
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
			case isInterchange(start.Name):
				err = errors.New("a second interchange begins here; give each a file of its own")
			case wanted(start):
				p.elements, p.tooLarge = 0, nil
				n, err = p.node(start, 0)
			default:
				err = p.Skip()
			}
			if err != nil {
				return p.fault(f, err)
			}
			if n != nil {
				if err := fn(element{n, line, p.tooLarge}); err != nil {
					return err
				}
			}
		}
	})
}

func attribute(start xml.StartElement, name string) string {
	for _, a := range start.Attr {
		if a.Name == (xml.Name{Local: name}) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func (p *parser) node(start xml.StartElement, depth int) (*node, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("it is over the limit of %d nested elements", maxDepth)
	}
	n := &node{name: start.Name.Local, id: attribute(start, "id"), ref: attribute(start, "ref")}
	for _, a := range start.Attr {
		if a.Name.Space == "" && !slices.Contains([]string{"xmlns", "id", "ref"}, a.Name.Local) && p.hasRoom(n) {
			n.attributes = append(n.attributes, a)
		}
	}
	var content []byte
	for {
		switch token, err := p.Token(); t := token.(type) {
		case xml.StartElement:
			if err := p.addChild(n, t, depth+1); err != nil {
				return nil, err
			}
		case xml.CharData:
			content = append(content, t...)
		case xml.EndElement:
			n.text = strings.Join(strings.Fields(string(norm.NFC.Bytes(content))), " ")
			return n, nil
		case nil:
			return nil, err
		}
	}
}

func (p *parser) addChild(n *node, start xml.StartElement, depth int) error {
	if !p.hasRoom(n) {
		return p.Skip()
	}
	child, err := p.node(start, depth)
	n.children = append(n.children, child)
	return err
}

// hasRoom counts one more child or attribute of n, and reports whether the record is still within its limits.
func (p *parser) hasRoom(n *node) bool {
	switch p.elements++; {
	case p.tooLarge != nil:
	case len(n.children)+len(n.attributes) >= maxList:
		p.tooLarge = fmt.Errorf("<%s> is over the limit of %d items", n.name, maxList)
	case p.elements > maxElements:
		p.tooLarge = fmt.Errorf("it is over the limit of %d elements", maxElements)
	}
	return p.tooLarge == nil
}
