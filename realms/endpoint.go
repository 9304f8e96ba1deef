package realms

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/crewjam/saml"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
)

// Endpoint is where a role takes messages of one binding.
type Endpoint struct {
	Binding          string  `xml:",attr" json:"binding"`
	Location         string  `xml:",attr" json:"location"`
	ResponseLocation string  `xml:",attr" json:"response_location,omitempty"`
	Index            string  `xml:"index,attr" json:"index"`
	IsDefault        *string `xml:"isDefault,attr" json:"is_default"`
}

func isTrue(xmlBoolean string) bool { return xmlBoolean == "true" || xmlBoolean == "1" }

// usable returns the endpoints that have one of the bindings and a safe address, spelt as
// their Descriptor will spell them.
func usable(all []Endpoint, bindings ...string) (kept []Endpoint) {
	for _, e := range all {
		e.Location, e.ResponseLocation = strings.TrimSpace(e.Location), strings.TrimSpace(e.ResponseLocation)
		index, _ := strconv.Atoi(e.Index) // none counts as 0
		if e.Index = strconv.Itoa(index); e.IsDefault != nil {
			e.IsDefault = new(strconv.FormatBool(isTrue(*e.IsDefault)))
		}
		if slices.Contains(bindings, e.Binding) && cmp.Or(field.WebURL("", e.Location), field.OptionalWebURL("", e.ResponseLocation)) == nil {
			kept = append(kept, e)
		}
	}
	return kept
}

// describeRole returns the part of metadata that providers and apps have in common.
func describeRole(certificates [][]byte, logout []Endpoint) (role saml.SSODescriptor) {
	role.ProtocolSupportEnumeration = "urn:oasis:names:tc:SAML:2.0:protocol"
	for _, der := range certificates {
		role.KeyDescriptors = append(role.KeyDescriptors, SigningKey(der))
	}
	for _, e := range logout {
		role.SingleLogoutServices = append(role.SingleLogoutServices, saml.Endpoint{Binding: e.Binding, Location: e.Location, ResponseLocation: e.ResponseLocation})
	}
	return role
}

// InBrowser returns the endpoint to which a browser is best sent, or the zero value. A redirect
// brings the peer its Lax cookies, which a post does not.
func InBrowser(endpoints []Endpoint) Endpoint {
	return cmp.Or(find(endpoints, saml.HTTPRedirectBinding), find(endpoints, saml.HTTPPostBinding))
}

// BySOAP returns the endpoint that is meant for calls without a browser, or the zero value.
func BySOAP(endpoints []Endpoint) Endpoint { return find(endpoints, saml.SOAPBinding) }

func find(endpoints []Endpoint, binding string) Endpoint {
	if i := slices.IndexFunc(endpoints, func(e Endpoint) bool { return e.Binding == binding }); i >= 0 {
		return endpoints[i]
	}
	return Endpoint{}
}
