package edfi

import (
	"cmp"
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
	maxRecord = 1 << 20
	maxDepth  = 32
	maxText   = 1024
)

// node is an element. Namespaces, which differ between Ed-Fi's versions, are left out.
type node struct {
	name, text string
	attributes []xml.Attr
	children   []*node
}

// records calls fn for each child of a file's root whose name is wanted, with its line.
func records(f archive.File, share float64, wanted func(name string) bool, fn func(n *node, line int) error) error {
	r, err := f.Text(share)
	if err != nil {
		return err
	}
	defer r.Close()
	bounded := &text.Bounded{R: r, Limit: maxRecord}
	d := xml.NewDecoder(bounded)
	// Whatever the declaration says, the text is UTF-8 by now.
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for hasRoot := false; ; bounded.Next() {
		line, _ := d.InputPos()
		token, err := d.Token()
		start, isStart := token.(xml.StartElement)
		var n *node
		switch {
		case errors.Is(err, io.EOF) && hasRoot:
			return nil
		case errors.Is(err, io.EOF):
			err = errors.New("it is empty, or not XML")
		case !isStart:
		case !hasRoot:
			if hasRoot = true; !strings.HasPrefix(start.Name.Local, "Interchange") {
				err = fmt.Errorf("it is a <%s> document, and not an Ed-Fi interchange", start.Name.Local)
			}
		case wanted(start.Name.Local):
			n, err = readNode(d, start, 0)
		default:
			err = d.Skip()
		}
		if err != nil {
			line, _ = d.InputPos()
			return f.Fault(line, err)
		}
		if n != nil {
			if err := fn(n, line); err != nil {
				return err
			}
		}
	}
}

func readNode(d *xml.Decoder, start xml.StartElement, depth int) (*node, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("it is over the limit of %d nested elements", maxDepth)
	}
	n := &node{name: start.Name.Local}
	for _, a := range start.Attr {
		if a.Name.Space == "" && !slices.Contains([]string{"xmlns", "id", "ref"}, a.Name.Local) {
			n.attributes = append(n.attributes, a)
		}
	}
	var content []byte
	for {
		switch token, err := d.Token(); t := token.(type) {
		case xml.StartElement:
			child, err := readNode(d, t, depth+1)
			if err != nil {
				return nil, err
			}
			n.children = append(n.children, child)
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

// all returns the children with a name. Like the other methods, it takes a nil node.
func (n *node) all(name string) []*node {
	if n == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(n.children), func(c *node) bool { return c.name != name })
}

// child returns the first child that has one of the names.
func (n *node) child(names ...string) *node {
	for _, name := range names {
		if all := n.all(name); len(all) > 0 {
			return all[0]
		}
	}
	return nil
}

// value returns the text of the nearest descendant that has one of the names. References wrap
// their keys in more or fewer elements from version to version.
func (n *node) value(names ...string) string {
	if n == nil {
		return ""
	}
	for level := []*node{n}; len(level) > 0; level = level[1:] {
		if slices.Contains(names, level[0].name) && level[0].text != "" {
			return level[0].text
		}
		level = append(level, level[0].children...)
	}
	return ""
}

func (n *node) texts() (all []string) {
	if n == nil {
		return nil
	}
	for _, c := range n.children {
		all = append(all, c.text)
	}
	return all
}

// childText returns the text of the first child that has one of the names.
func (n *node) childText(names ...string) string { return cmp.Or(n.child(names...), &node{}).text }
