// Package compat tests the two promises that every release makes.
//
//  1. A program written against a release keeps working in every later one.
//  2. Data stored by a release opens, whole, in every later one, and every sub and roster id
//     stays the same.
//
// Each release is one folder in testdata, named for its commit:
//
//	lists/      its Go API, command line, routes, admin API, refusal causes and migrations
//	inputs/     a set-up file and roster exports of made-up people, and the key of their providers
//	sqlite/     the data folder and the backup that the release made of those inputs
//	postgres/   the same as a PostgreSQL dump, with the keys that were in Redis
//	generator/  the code that had the release write all this
//
// Beside each store, record.json has the credentials that the release handed out, and what it
// answered when it opened that store again. The tests open the store with today's code, on a clock
// that is stopped at the recorded moment so that no token has expired, and ask the same questions.
// An answer may gain fields. It may not lose or change one, nor list other records.
//
// The lists may only grow. They leave out the fields of the five Config structs whose types are
// internal, since no other module can make a value for one. Other internal types in signatures
// count by their position alone, except for those with a public alias, whose members are listed.
// The test of the command line is in cmd/hallpass.
//
// When a test here fails, mend the product: a release's folder is never edited. When the gateway's
// internal packages change, internals_test.go is the one file that has to follow.
//
// # Adding a release
//
// Copy the latest folder's inputs and generator to testdata/COMMIT, and extend them with what the
// release has gained. Replace the generator's internals_test.go with this package's, and delete
// the files that stand in for what the release now has itself. Then run
//
//	internal/testing/compat/testdata/generate COMMIT EMPTY-FOLDER
//
// It needs PostgreSQL, Redis and slapd. It unpacks the commit, adds these tests and the generator
// to it, writes the rest of the release's folder, and runs the tests against the release itself.
// Keys and tokens are random, so a second run gives equivalent files but not the same bytes.
package compat
