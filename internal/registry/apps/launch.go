package apps

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/platform/web"
)

// ProfileAttributes lists what a launched app can be told beside who the person is and their role.
var ProfileAttributes = []string{"firstName", "lastName", "email", "school", "schoolGroup", "classes", "grade", "lexileScore"}

// LaunchOptions holds the settings of an app that is written for Scholastic Learning Zone.
type LaunchOptions struct {
	LaunchURL string   `json:"launch_url" doc:"With {token} and {slzURL} in it."`
	RedirURL  string   `json:"redir_url" doc:"Where it serves redir.html, for usage tracking."`
	Profile   []string `json:"profile_attributes" doc:"With none, all but email."`
}

// LaunchLink returns the launch URL, filled in.
func (o LaunchOptions) LaunchLink(token, slzURL string) string {
	return strings.NewReplacer("{token}", token, "{slzURL}", url.QueryEscape(slzURL)).Replace(o.LaunchURL)
}

// Wants reports whether the app has chosen an attribute.
func (o LaunchOptions) Wants(attribute string) bool {
	return slices.Contains(o.Profile, attribute) || (len(o.Profile) == 0 && attribute != "email")
}

func (o LaunchOptions) check() error {
	for i, name := range o.Profile {
		if !slices.Contains(ProfileAttributes, name) {
			return field.Errorf(field.Item("profile_attributes", i), "%q is not one of %s", name, ProfileAttributes)
		}
	}
	if err := cmp.Or(field.OptionalWebURL("launch_url", o.LaunchURL), field.OptionalWebURL("redir_url", o.RedirURL)); err != nil {
		return err
	}
	launch, _ := url.Parse(o.LaunchURL) // both have just been parsed
	redir, _ := url.Parse(o.RedirURL)
	switch {
	case o.LaunchURL != "" && !strings.Contains(o.LaunchURL, "{token}"):
		return field.Errorf("launch_url", "must have {token} in it")
	case o.RedirURL != "" && (web.Origin(launch) != web.Origin(redir) || redir.Fragment != ""):
		return field.Errorf("redir_url", "must be on the same host as launch_url, and have no fragment")
	}
	return nil
}
