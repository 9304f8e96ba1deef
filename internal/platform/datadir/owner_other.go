//go:build !unix

package datadir

// ownerOf knows no owner on Windows, where a new file inherits its folder's access rules.
func ownerOf(string) (owner, bool) { return owner{}, false }
