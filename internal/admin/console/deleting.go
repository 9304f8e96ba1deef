package console

import (
	"fmt"

	"github.com/hallpass-sso/hallpass/internal/admin"
)

func deleteLink(what, here string) section {
	return section{Links: []link{{Label: "Delete this " + what + "…", To: here + "/delete"}}}
}

// confirmDeletion asks before deleting the thing whose page is here, and says what will go with it.
func confirmDeletion(name, here, consequence string, losses []admin.Loss) page {
	s := section{
		Text:    consequence + " This cannot be undone.",
		Buttons: []button{{Label: "Delete", About: name, Action: here + "/delete", Style: "danger"}},
		Links:   []link{{Label: "Keep it", To: here}},
	}
	for _, loss := range losses {
		s.Items = append(s.Items, fmt.Sprintf("%s: %d", loss.What, loss.Count))
	}
	if len(losses) > 0 {
		s.Text += " These go with it:"
	}
	return page{Title: "Delete " + name + "?", Sections: []section{s}}
}
