package edfi

import (
	"encoding/xml"
	"regexp"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

// version is a major version of the Ed-Fi Data Standard.
type version int

const (
	version1 version = 1
	version5 version = 5
)

const namespacePrefix = "http://ed-fi.org/"

// knownNamespace matches both ways to write a version: 0310 up to 3.1, and then 3.2.0-c or 5.2.0.
var knownNamespace = regexp.MustCompile(`^http://ed-fi\.org/(?:0([13])\d\d|([345])\.\d)`)

func isInterchange(root xml.Name) bool { return strings.HasPrefix(root.Local, "Interchange") }

// versionOf returns an interchange's version. Version 1 must be listed in a control file. SLI
// extended it in namespaces of its own, so a listed file whose namespace is not Ed-Fi's is in version 1.
func versionOf(f archive.File, root xml.Name, listed bool) (version, error) {
	v := version1
	if match := knownNamespace.FindStringSubmatch(root.Space); match != nil {
		v = version((match[1] + match[2])[0] - '0')
	} else if !listed || strings.HasPrefix(root.Space, namespacePrefix) {
		return 0, roster.Faultf(f.Name, 0, "its namespace %q is not that of Ed-Fi 1, 3, 4 or 5, which are the versions that Hallpass reads", root.Space)
	}
	if v == version1 && !listed {
		return 0, controlFileCount(0)
	}
	return v, nil
}
