package smartermeasure

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/text"
)

const maxParameters = 30

var standardParameters = []string{
	"firstname", "lastname", "email", "internalid", "readiusername", "forcenewassessment", "readiuserid", "includesettings", "usessl", "extendedloginparams",
}

type request struct {
	first, last, email string
	internalID, userID string
	group              string

	forceNew, includeSettings bool
	// extra has the customer's own parameters, and identifying names those of them
	// that tell one assessment from another.
	extra       map[string]string
	identifying []string
}

// readRequest takes names in any case, as the vendor's ColdFusion did.
func readRequest(body []byte) (req request, err error) {
	form, err := url.ParseQuery(string(body))
	if err != nil || len(form) > len(standardParameters)+maxParameters {
		return req, refusal.BadRequest.Because("The body must be a form, with at most %d further parameters.", maxParameters)
	}
	known := map[string]string{}
	req.extra = map[string]string{}
	for name, values := range form {
		value := strings.TrimSpace(values[0])
		if cmp.Or(field.Text(name, name), field.OptionalText(name, value)) != nil {
			return req, refusal.BadRequest.Because("%q must be one line of at most 256 characters.", text.Clip(name, 50))
		}
		if known[strings.ToLower(name)] = value; !slices.Contains(standardParameters, strings.ToLower(name)) {
			req.extra[name] = value
		}
	}
	flag := func(name string) bool {
		value := strings.ToLower(known[strings.ToLower(name)])
		if !slices.Contains([]string{"", "0", "false", "no", "1", "true", "yes"}, value) {
			err = refusal.BadRequest.Because("%s must be true or false.", name)
		}
		return slices.Contains([]string{"1", "true", "yes"}, value)
	}
	req.first, req.last, req.email, req.group = known["firstname"], known["lastname"], known["email"], known["readiusername"]
	req.internalID, req.userID = known["internalid"], known["readiuserid"]
	req.forceNew, req.includeSettings, _ = flag("ForceNewAssessment"), flag("IncludeSettings"), flag("UseSSL")
	for name := range strings.SplitSeq(known["extendedloginparams"], ",") {
		if name = strings.TrimSpace(name); name == "" {
			continue
		}
		if req.identifying = append(req.identifying, name); parameter(req.extra, name) == "" {
			err = refusal.BadRequest.Because("ExtendedLoginParams names %s, which the request does not have.", name)
		}
	}
	return req, cmp.Or(err, req.check())
}

func parameter(all map[string]string, name string) string {
	for key, value := range all {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

// returning reports whether the request only points at someone who has been here before.
func (req request) returning() bool {
	return req.userID != "" || (req.internalID != "" && req.first+req.last+req.email == "")
}

func (req request) check() error {
	if field.OptionalEmail("", req.email) != nil {
		return refusal.BadRequest.Because("Email must be an address.")
	}
	if !req.returning() && slices.Contains([]string{req.first, req.last, req.email, req.group}, "") {
		return refusal.BadRequest.Because("FirstName, LastName, Email and READIUsername are required, unless READIUserID or only InternalID is given.")
	}
	return nil
}
