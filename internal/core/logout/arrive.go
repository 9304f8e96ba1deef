package logout

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/hallpass-sso/hallpass/internal/platform/kv"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
	"github.com/hallpass-sso/hallpass/templates"
)

type lastView struct {
	Going    bool // the trip has yet to begin
	Known    bool // there was a trip, so the rest is the whole truth
	Apps     []string
	District string
}

var lastPage = templates.NewPage[lastView]("signedout")

// remaining returns what has not confirmed that the person is signed out.
func (f *Flow) remaining(ctx context.Context, t *trip) (view lastView, err error) {
	view.Known = t.entry.Found() && !t.HandOver
	for _, s := range t.Stops {
		mark := s.mark()
		switch err := kv.Load(ctx, f.KV, mark); {
		case err != nil:
			return view, err
		case mark.Found():
		case s.App == "":
			view.District = s.Label
		case !slices.Contains(view.Apps, s.Label):
			view.Apps = append(view.Apps, s.Label)
		}
	}
	return view, nil
}

// arrive ends a trip at whoever asked for it, once, and otherwise on the last page.
func (f *Flow) arrive(w http.ResponseWriter, r *http.Request, t *trip) error {
	view, err := f.remaining(r.Context(), t)
	if err != nil {
		return err
	}
	if view.District == "" && slices.ContainsFunc(t.Stops, func(s *stop) bool { return s.App == "" }) {
		f.Login.AskAsUsual(w, r)
	}
	if t.URL == "" && t.Request == "" && !t.fresh {
		return lastPage.Write(w, http.StatusOK, f.Site.Frame(r), view)
	}
	back := t.Return
	t.Return = Return{}
	if err := f.save(r.Context(), t); err != nil {
		return err
	}
	outcome := Complete
	if len(view.Apps) > 0 || view.District != "" {
		outcome = Partial
	}
	return f.finish(w, r, back, outcome)
}

// finish sends the browser back to whoever asked, or to the last page.
func (f *Flow) finish(w http.ResponseWriter, r *http.Request, to Return, outcome Outcome) error {
	message := web.Form{URL: cmp.Or(to.URL, f.Site.URL(route))}
	if to.Request != "" {
		// One that has no endpoint cannot be answered.
		if peer, err := f.peer(r.Context(), to.App, to.Realm); err == nil {
			if message, err = peer.Response(to, outcome); err != nil {
				return err
			}
		}
	}
	return f.Site.Forward(w, message)
}
