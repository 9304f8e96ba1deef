package sli

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/hallpass-sso/hallpass/internal/core/dialect"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/roles"
)

// attachment names the calling app's own data on the path's record, which the person must see.
func (c *call) attachment() (roster.Attachment, error) {
	if strings.Contains(c.r.PathValue("ids"), ",") {
		return roster.Attachment{}, refusal.BadRequest.Because("custom data belongs to one record")
	}
	_, found, err := c.recordsInPath()
	if err != nil {
		return roster.Attachment{}, err
	}
	return roster.Attachment{Entry: found[0].ID, Name: "custom", App: c.token.App.ClientID}, nil
}

func (c *call) getCustom() error {
	a, err := c.attachment()
	if err == nil {
		c.body, err = c.Attached(c.ctx(), a)
	}
	if errors.Is(err, db.ErrNotFound) {
		return refusal.NotFound.Because("the app has no custom data there")
	}
	return err
}

func (a API) setCustom(w http.ResponseWriter, r *http.Request) error {
	// The token comes first, so that no large body is read for an unknown caller.
	_, err := a.Tokens.Check(r.Context(), web.Bearer(r))
	var content []byte
	if err == nil && r.Method != http.MethodDelete {
		if content, err = dialect.Body(r); err == nil && (!json.Valid(content) || !utf8.Valid(content) || bytes.TrimSpace(content)[0] != '{') {
			err = refusal.BadRequest.Because("custom data must be a JSON object")
		}
	}
	if err != nil {
		return err
	}
	err = a.withView(func(c *call) error {
		attachment, err := c.attachment()
		if err != nil {
			return err
		}
		if !slices.Contains(c.Rights, roles.ReadGeneral) && (c.Person == nil || c.Person.ID != attachment.Entry) {
			return refusal.Forbidden.Because("without READ_GENERAL, a person changes only their own custom data")
		}
		return c.Attach(c.ctx(), attachment, content)
	})(w, r)
	switch {
	case err != nil:
	case r.Method == http.MethodPost:
		w.Header().Set("Location", a.Site.URL(r.URL.EscapedPath()))
		w.WriteHeader(http.StatusCreated)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
