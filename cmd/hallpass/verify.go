package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/registry/diagnosis"
	"github.com/hallpass-sso/hallpass/realms"
	"github.com/hallpass-sso/hallpass/sp"
)

const maxResponse = 1 << 20

type verifyCommand struct {
	File      string    `arg:"" help:"The response, as XML or base64."`
	Trust     string    `required:"" placeholder:"FILE" help:"The provider's metadata, or its certificate in PEM."`
	Audience  string    `required:"" placeholder:"ENTITY-ID" help:"Whom the response must be for."`
	ACS       *url.URL  `name:"acs" required:"" placeholder:"URL" help:"Where it must be addressed to."`
	RequestID string    `name:"request-id" placeholder:"ID" help:"The request that it must answer (default: it must answer none)."`
	At        time.Time `placeholder:"TIME" help:"Judge it at this time, such as 2026-08-15T07:55:00Z (default: now)."`
	AllowSHA1 bool      `name:"allow-sha1" help:"Accept RSA-SHA1."`
	JSON      bool      `help:"Print JSON."`
}

type verdict struct {
	OK          bool                 `json:"ok"`
	Cause       string               `json:"cause"`
	Message     string               `json:"message"`
	NameID      string               `json:"name_id"`
	Attributes  map[string][]string  `json:"attributes"`
	UserID      string               `json:"user_id,omitempty"`
	Advice      diagnosis.Advice     `json:"advice,omitzero"`
	Comparisons []refusal.Comparison `json:"comparisons,omitempty"`
}

func (c *verifyCommand) Run(ctx context.Context) error {
	saved, err := text.ReadFile(c.File, maxResponse)
	if err != nil {
		return fmt.Errorf("cannot use %s: %w", c.File, err)
	}
	response := sp.Unwrap(saved)
	e := sp.Expectation{AllowSHA1: c.AllowSHA1, Audience: c.Audience, ACS: *c.ACS, RequestID: c.RequestID, Now: c.At}
	if c.At.IsZero() {
		e.Now = time.Now()
	}
	if e.Provider, err = c.trusted(ctx, sp.ClaimedIssuer(response)); err != nil {
		return fmt.Errorf("cannot use %s: %w", c.Trust, err)
	}
	v := verify(e, response)
	if c.JSON {
		err = printJSON(v)
	} else {
		v.print()
	}
	if err == nil && !v.OK {
		err = errors.New("the response is refused: " + v.Cause)
	}
	return err
}

// trusted reads the provider from --trust. It uses the issuer that the response claims only if the
// file names no provider, or several.
func (c *verifyCommand) trusted(ctx context.Context, issuer string) (realms.Provider, error) {
	if pem, err := text.ReadFile(c.Trust, maxResponse); err == nil && !bytes.Contains(pem, []byte("</")) {
		certificates, err := text.Certificates(string(pem))
		if err == nil && len(certificates) == 0 {
			err = errors.New("it is empty")
		}
		return realms.Provider{EntityID: issuer, Certificates: certificates}, err
	}
	doc, err := realms.ReadMetadataFile(ctx, c.Trust)
	if err != nil {
		return realms.Provider{}, err
	}
	if len(doc.IDPs) <= 1 {
		issuer = ""
	}
	return doc.Pick(issuer)
}

func verify(e sp.Expectation, response []byte) verdict {
	answer, err := e.Verify(response)
	v := verdict{NameID: answer.NameID, Attributes: map[string][]string{}}
	for _, a := range answer.Attributes {
		v.Attributes[a.Name] = append(v.Attributes[a.Name], a.Values...)
	}
	if err == nil {
		id, identifyErr := realms.Realm{}.Identify(answer.Asserted)
		v.UserID, err = id.UserID, identifyErr
	}
	if v.OK = err == nil; v.OK {
		v.Message = "The response is good."
		return v
	}
	r := refusal.From(err)
	v.Cause, v.Comparisons, v.Advice = r.Cause.Code, r.Comparisons, diagnosis.Advise(r.Cause, diagnosis.Recognize(e.Provider))
	v.Message = r.Detail.Error() + ". " + v.Advice.Text()
	return v
}

func (v verdict) print() {
	fmt.Println(text.Printable(v.Message))
	for _, c := range v.Comparisons {
		fmt.Printf("  %s\n    expected  %s\n    arrived   %s\n", c.What, text.Printable(c.Expected), text.Printable(c.Arrived))
	}
	if v.NameID != "" {
		fmt.Printf("  NameID   %q\n  User id  %q\n", v.NameID, v.UserID)
	}
	for _, name := range slices.Sorted(maps.Keys(v.Attributes)) {
		fmt.Printf("  %q = %q\n", name, v.Attributes[name])
	}
}
