package web

import (
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/templates"
)

type refusalView struct {
	*refusal.Refusal
	Reference string
}

var refusalPage = templates.NewPage[refusalView]("refusal")

func (rt *Router) writeRefusal(w http.ResponseWriter, req *http.Request, r *refusal.Refusal, reference string) {
	if r.Return != "" {
		Redirect(w, r.Return)
		return
	}
	if len(r.Links) == 0 {
		r = r.Offer("Go to the start", rt.c.Site.URL("/"))
	}
	if err := refusalPage.Write(w, r.Cause.Status, rt.c.Site.Frame(req), refusalView{r, reference}); err != nil {
		http.Error(w, r.Cause.Sentence+" Reference "+reference, r.Cause.Status)
	}
}

// Form is a message for a browser to post to another site. With no fields it is a redirect.
type Form struct {
	URL    string
	Fields url.Values
	Logout bool // the page says "signing you out", not "in"
}

var forwardPage = templates.NewPage[Form]("forward")

// Forward sends the browser to f's URL, by a redirect or by a form that submits itself.
func (s *Site) Forward(w http.ResponseWriter, f Form) error {
	if f.Fields == nil {
		Redirect(w, f.URL)
		return nil
	}
	AllowFormsToLeave(w)
	return forwardPage.Write(w, http.StatusOK, templates.Frame{Base: s.base}, f)
}

// JSON writes v as a JSON response.
func JSON[T any](w http.ResponseWriter, status int, v T) error {
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	Bytes(w, status, "application/json", append(body, '\n'))
	return nil
}

// Bytes writes body as the response.
func Bytes(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // a client that has gone cannot be told
}
