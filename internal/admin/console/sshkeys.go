package console

import "cmp"

// sshKeys adds the same pages for one's own account, whose routes have no {id}, and for another's.
func (r routes) sshKeys() {
	for _, path := range []string{"/me/ssh-keys", "/accounts/{id}/ssh-keys"} {
		r.form(path, sshKeysPage, func(v *request) (page, error) {
			_, err := v.AddSSHKey(v.ctx(), v.id(), v.text("public_key"))
			return done(err, "saved", sshKeysRoute(v.id()))
		})
		r.post(path+"/{key}/delete", sshKeysPage, func(v *request) (page, error) {
			return done(v.RemoveSSHKey(v.ctx(), v.id(), v.r.PathValue("key")), "deleted", sshKeysRoute(v.id()))
		})
	}
}

func sshKeysRoute(username string) string {
	if username == "" {
		return route("me/ssh-keys")
	}
	return route("accounts", username, "ssh-keys")
}

func sshKeysPage(v *request) (page, error) {
	keys, err := v.SSHKeys(v.ctx(), v.id())
	server, serverErr := hostKeySection(v)
	here, username := sshKeysRoute(v.id()), cmp.Or(v.id(), v.Self().Username)
	t := &table{Label: "SSH keys", Head: []string{"Key", "Added", "Action"}, Empty: "No keys yet. Add one below."}
	for _, k := range keys {
		remove := &button{Label: "Remove", About: k.Fingerprint, Action: here + "/" + k.ID + "/delete", Style: "quiet"}
		t.Rows = append(t.Rows, []cell{{Text: cmp.Or(k.Comment(), "Unnamed"), Note: k.Fingerprint}, {Text: when(k.Created)}, {Button: remove}})
	}
	back := &link{Label: "Your account", To: route("me")}
	if v.id() != "" {
		back = &link{Label: username, To: route("accounts", username)}
	}
	return page{
		Title: "SSH keys", Back: back,
		Lead: "With one of these, a nightly job signs in to SFTP as " + username + " without a password. The account must be an Ingestion User.",
		Sections: []section{
			{Table: t},
			{Title: "Add a key", Form: &form{Action: here, Submit: submitAs("Add key"), Fields: []*input{
				{Name: "public_key", Label: "Public key", Kind: "textarea", Hint: "The line in the file that ends in .pub, such as ssh-ed25519 AAAA…"},
			}}},
			server,
		},
	}, cmp.Or(err, serverErr)
}

func hostKeySection(v *request) (section, error) {
	keys, err := v.HostKeys(v.ctx())
	s := section{Title: "The SFTP server's host keys", Text: "A client shows one of these fingerprints when it first connects. Go on only if it matches."}
	if len(keys) == 0 {
		s.Text = "SFTP is not turned on. The operator does that with --sftp-listen."
	}
	for _, k := range keys {
		s.Facts = append(s.Facts, fact{Label: k.Algorithm, Value: k.Fingerprint, Copy: true})
	}
	return s, err
}
