package realms

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/crewjam/saml"
)

// Service is what Hallpass needs from the metadata of a SAML app, a service provider.
type Service struct {
	EntityID      string     `json:"entity_id"`
	Certificates  [][]byte   `json:"certificates,omitempty"` // that may sign, in DER
	SignsRequests bool       `json:"signs_requests,omitempty"`
	EncryptTo     []byte     `json:"encrypt_to,omitempty"` // a certificate in DER
	Ciphers       []string   `json:"ciphers,omitempty"`    // that go with it
	Consumers     []Endpoint `json:"consumers"`            // for HTTP-POST, the one binding that we answer with
	Logout        []Endpoint `json:"logout,omitempty"`
	Requested     []string   `json:"requested,omitempty"` // names of attributes
}

func (e entity) asService(r role) Role {
	d := e.as(r)
	d.ACS = append([]Endpoint{}, r.Consumers...)
	s := &d.service
	*s = Service{
		EntityID: d.EntityID, Certificates: d.provider.Certificates, Logout: d.provider.Logout, SignsRequests: isTrue(r.SignsRequests),
		Consumers: usable(r.Consumers, saml.HTTPPostBinding),
	}
	d.provider = Provider{}
	for _, a := range r.Requested {
		s.Requested = append(s.Requested, a.Name)
	}
	if err := s.takeEncryptionKey(r); err != nil {
		d.Problems = append(d.Problems, "its encryption certificate is unusable: "+err.Error())
	}
	if len(s.Consumers) == 0 {
		d.Problems = append(d.Problems, "it has no AssertionConsumerService for HTTP-POST at an https or loopback address")
	}
	if s.SignsRequests && len(s.Certificates) == 0 {
		d.Problems = append(d.Problems, "it promises signed requests, and has no signing certificate")
	}
	return d
}

// takeEncryptionKey prefers a key that is for nothing else. One with no stated use is for
// encryption too, unless it is of a kind that can only sign.
func (s *Service) takeEncryptionKey(r role) error {
	for _, use := range []string{"encryption", ""} {
		for _, key := range r.Keys {
			if key.Use != use || len(key.Certificates) == 0 {
				continue
			}
			certificate, err := parseCertificate(key.Certificates[0])
			switch {
			case err != nil:
				return err
			case certificate.PublicKeyAlgorithm == x509.RSA:
				s.EncryptTo = certificate.Raw
				for _, method := range key.Methods {
					s.Ciphers = append(s.Ciphers, method.Algorithm)
				}
				return nil
			case use != "":
				return errors.New("its key is not RSA")
			}
		}
	}
	return nil
}

// Service returns the one app that the document describes.
func (m Metadata) Service() (Service, error) {
	switch {
	case len(m.SPs) > 1:
		return Service{}, fmt.Errorf("it describes %d apps, and one is needed", len(m.SPs))
	case len(m.SPs) == 1 && len(m.SPs[0].Problems) > 0:
		return Service{}, errors.New(strings.Join(m.SPs[0].Problems, ", and "))
	case len(m.SPs) == 1:
		return m.SPs[0].service, nil
	case len(m.IDPs) > 0:
		return Service{}, errors.New("it is an identity provider's metadata; an app's (service provider's) is needed")
	}
	return Service{}, errors.New("it describes no SAML 2.0 app")
}

// Wanted returns the names under which the app has asked for well-known attributes.
func (s Service) Wanted() Attributes {
	among := func(wellKnown []string) string {
		for _, name := range s.Requested {
			if slices.ContainsFunc(wellKnown, func(known string) bool { return strings.EqualFold(known, name) }) {
				return name
			}
		}
		return ""
	}
	return Attributes{Name: among(nameNames), GivenName: among(givenNameNames), FamilyName: among(familyNameNames), Email: among(emailNames)}
}

// String sums the app up for the audit.
func (s Service) String() string {
	parts := []string{s.EntityID}
	for _, e := range slices.Concat(s.Consumers, s.Logout) {
		parts = append(parts, e.Location)
	}
	whole, _ := json.Marshal(s) // it is all strings and bytes
	return fmt.Sprintf("%s (%.4x)", strings.Join(slices.Compact(parts), " "), sha256.Sum256(whole))
}

// Descriptor returns the app as metadata again.
func (s Service) Descriptor() *saml.EntityDescriptor {
	role := saml.SPSSODescriptor{SSODescriptor: describeRole(s.Certificates, s.Logout), AuthnRequestsSigned: &s.SignsRequests}
	if s.EncryptTo != nil {
		key := SigningKey(s.EncryptTo)
		key.Use = "encryption"
		for _, cipher := range s.Ciphers {
			key.EncryptionMethods = append(key.EncryptionMethods, saml.EncryptionMethod{Algorithm: cipher})
		}
		role.KeyDescriptors = append(role.KeyDescriptors, key)
	}
	for _, e := range s.Consumers {
		consumer := saml.IndexedEndpoint{Binding: e.Binding, Location: e.Location}
		consumer.Index, _ = strconv.Atoi(e.Index) // usable has made it a number
		if e.IsDefault != nil {
			consumer.IsDefault = new(isTrue(*e.IsDefault))
		}
		role.AssertionConsumerServices = append(role.AssertionConsumerServices, consumer)
	}
	if len(s.Requested) > 0 {
		wanted := saml.AttributeConsumingService{ServiceNames: []saml.LocalizedName{{Lang: "en", Value: s.EntityID}}}
		for _, name := range s.Requested {
			wanted.RequestedAttributes = append(wanted.RequestedAttributes, saml.RequestedAttribute{Attribute: saml.Attribute{Name: name}})
		}
		role.AttributeConsumingServices = []saml.AttributeConsumingService{wanted}
	}
	return &saml.EntityDescriptor{EntityID: s.EntityID, SPSSODescriptors: []saml.SPSSODescriptor{role}}
}
