package edfi

import (
	"cmp"
	"encoding/xml"
	"slices"
)

// node is an element. Namespaces, which differ between Ed-Fi's versions, are left out.
type node struct {
	name, text string
	id, ref    string
	attributes []xml.Attr // the others
	children   []*node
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
	if n == nil {
		return nil
	}
	for _, name := range names {
		if i := slices.IndexFunc(n.children, func(c *node) bool { return c.name == name }); i >= 0 {
			return n.children[i]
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
