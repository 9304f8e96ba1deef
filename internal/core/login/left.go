package login

import (
	"net/http"
	"time"
)

// After a logout the provider may still remember the person, and would sign the next pupil in
// as them. This cookie has the next login ask again.
const (
	leftCookie   = "left"
	leftLifetime = 30 * 24 * time.Hour
)

// AskAgain has the browser's next login ask the person, even if the provider remembers them.
func (f *Flow) AskAgain(w http.ResponseWriter) { f.Site.SetCookie(w, leftCookie, "1", leftLifetime) }

// AskAsUsual takes [Flow.AskAgain] back.
func (f *Flow) AskAsUsual(w http.ResponseWriter, r *http.Request) {
	if f.leftLast(r) {
		f.Site.ClearCookie(w, leftCookie)
	}
}

func (f *Flow) leftLast(r *http.Request) bool { return f.Site.Cookie(r, leftCookie) != "" }
