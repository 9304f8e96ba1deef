package compat

import (
	"archive/zip"
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jonboulle/clockwork"
	"github.com/pquerna/otp/totp"

	"github.com/hallpass-sso/hallpass/internal/admin"
	"github.com/hallpass-sso/hallpass/internal/backup"
	"github.com/hallpass-sso/hallpass/internal/imports"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/server"
	"github.com/hallpass-sso/hallpass/internal/signups"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testenv"
)

// The day is long past, so that a test which looks at the real clock fails at once.
var firstStart = time.Date(2024, time.September, 14, 8, 0, 0, 0, time.UTC)

func TestGenerate(t *testing.T) {
	r := releases(t)[0]
	for _, s := range sources {
		if s.isBackup {
			continue
		}
		must.OK(t, os.MkdirAll(r.file(s.folder), 0o755))
		var rec record
		// Each step has its own gateway, which is closed when the step ends.
		for _, step := range []func(*gateway){
			func(g *gateway) { g.writeData(s) },
			func(g *gateway) { g.checkData(s) },
			func(g *gateway) { g.checkDirectory(s) },
		} {
			passed := t.Run(s.name, func(t *testing.T) {
				g := newGateway(t, r, rec)
				g.recording = true
				step(g)
				rec = g.record
			})
			if !passed {
				t.FailNow()
			}
		}
		writeJSON(t, r.file(s.folder, "record.json"), rec)
		var lines []string
		for _, question := range slices.Sorted(maps.Keys(rec.Answers)) {
			lines = append(lines, encode(t, question)+": "+encode(t, rec.Answers[question]))
		}
		writeFile(t, r.file(s.folder, "answers.json"), "{\n"+strings.Join(lines, ",\n")+"\n}\n")
	}
}

func writeFile(t *testing.T, name, content string) {
	t.Helper()
	must.OK(t, os.WriteFile(name, []byte(content), 0o644))
}

func writeJSON[T any](t *testing.T, name string, value T) {
	t.Helper()
	text, err := json.MarshalIndent(value, "", "\t")
	must.OK(t, err)
	writeFile(t, name, string(text)+"\n")
}

// writeData uses a new deployment for two days, stops it, and saves its stores.
func (g *gateway) writeData(s source) {
	g.clock = clockwork.NewFakeClockAt(firstStart)
	g.startDirectory()
	g.ProviderAddress, g.DirectoryAddress = g.providerAddress, g.directoryAddress
	g.Answers, g.Callers = map[string]json.RawMessage{}, map[string]string{}
	storage := server.Storage{Dir: g.t.TempDir()}
	if s.folder == "postgres" {
		storage.Database, storage.Redis = testenv.Postgres(g.t).URL, testenv.Redis(g.t).URL
	}
	g.open(server.Production, storage)

	g.setUp()
	g.loadRosters()
	g.signPeopleIn()
	g.queueJobs()
	g.listQuestions()
	g.clock.Advance(time.Minute) // past the one-time codes and signatures that have been used
	g.At, g.Export = g.clock.Now(), g.export()

	if storage.Database == "" {
		must.OK(g.t, backup.Write(g.t.Context(), g.server.Admin, g.release.file("sqlite", "backup.zip")))
	}
	g.close()
	g.Rows = g.countRows()
	database := g.connect(storage, mainStore)
	g.Jobs = column[string](g, database, `SELECT DISTINCT kind FROM river_job ORDER BY kind`)
	must.OK(g.t, database.Close())
	writeFile(g.t, g.release.file(s.folder, "master.key"), readFile(g.t, filepath.Join(storage.Dir, "master.key")))
	if storage.Database == "" {
		g.saveDataFolder()
	} else {
		g.saveServers()
	}
}

func (g *gateway) adminAPI(account, call string) string {
	g.t.Helper()
	return g.callAs(account, strings.Replace(call, " ", " /admin/api/v1", 1))
}

func (g *gateway) setUp() {
	g.JWKS, g.SPMetadata, g.IDPMetadata = g.call("GET /oauth/jwks", ""), g.call("GET /saml/metadata", ""), g.call("GET /idp/metadata", "")
	for name, descriptor := range map[string]any{"maple": g.district("maple").Metadata(), "harbor": g.district("harbor").Metadata(), "wiki": g.wiki().Metadata()} {
		document, err := xml.MarshalIndent(descriptor, "", "  ")
		must.OK(g.t, err)
		writeFile(g.t, g.release.file("inputs", name+".xml"), regexp.MustCompile(` (validUntil|cacheDuration)="[^"]*"`).ReplaceAllString(string(document), "")+"\n")
	}
	g.apply(g.release.file("inputs", "setup.yaml"))

	for _, username := range []string{"root", "stella", "dev"} {
		account, err := g.server.Admin.Accounts.Get(g.t.Context(), username)
		must.OK(g.t, err)
		token, err := g.server.Admin.InConsole(account).CreateToken(g.t.Context(), "nightly job", 30)
		must.OK(g.t, err)
		g.Callers[username] = "Bearer " + token.Secret
	}
	g.Callers["reader"] = "Basic " + base64.StdEncoding.EncodeToString([]byte("reader:"+secretOf("reader")))
	// A rollover is under way.
	g.adminAPI("root", `POST /keys/oidc {"step": "publish"}`)
	g.JWKS = g.call("GET /oauth/jwks", "")

	own := typePassword(g.browser().Get(publicURL+"/admin/me"), "tess").Click("Continue")
	enrolling := typePassword(own.Click("Set up two-step"), "tess")
	g.TOTPKey = enrolling.Words("#key")
	code, err := totp.GenerateCode(g.TOTPKey, g.clock.Now())
	must.OK(g.t, err)
	g.RecoveryCode = strings.Fields(enrolling.Click("Confirm", "code", code).Words("#codes code"))[0]
}

func (g *gateway) loadRosters() {
	g.Imports = []rosterImport{{"maple", "west", "maple"}, {"harbor", "west", ""}, {"oak", "west", "oak"}}
	for _, i := range g.Imports {
		if report := decode[roster.Report](g.t, g.importFolder(i)); len(report.Errors) > 0 || report.Imported == 0 {
			g.t.Fatal(report.Text())
		}
	}
	g.Posts = decode[[]watermarkPost](g.t, readFile(g.t, g.release.file("inputs", "watermark.json")))
	// The password is in a post of its own, since sending it again would store another hash.
	withPassword := watermarkPost{"users", json.RawMessage(`[{"user_id": "w3", "first_name": "Pia", "last_name": "Quist",
		"email": "pia@pine.example", "role": "Student", "password": "` + password + `"}]`)}
	for _, p := range append([]watermarkPost{withPassword}, g.Posts...) {
		result := g.postToWatermark(p)
		must.OK(g.t, g.server.Admin.Imports.TakeTurn(g.t.Context(), imports.Turn{Tenant: "east"}))
		if outcome := g.call("GET "+result, ""); !strings.Contains(outcome, `"failed":0`) {
			g.t.Fatal(outcome)
		}
	}
}

func (g *gateway) signPeopleIn() {
	atMaple := func(user, role string) login {
		return login{Way: bySAML, Realm: "maple", App: "gradebook", User: user, Role: role}
	}
	g.Logins = map[string]login{
		"Maple's teacher":    atMaple("nguyen", "Teacher"),
		"Maple's principal":  atMaple("Head", "Principal"),
		"Maple's pupil":      atMaple("007", "Student"),
		"Maple's parent":     atMaple("dad", "Parent"),
		"Harbor's principal": {Way: bySAML, Realm: "harbor", App: "reports", User: "h-lead", Role: "Principal"},
		"Harbor's teacher":   {Way: bySAML, Realm: "harbor", App: "gradebook", User: "h-teach", Role: "Teacher"},
		"Oak's teacher":      {Way: byOIDC, Realm: "oak", App: "gradebook", User: "o-teach", Role: "Teacher"},
		"Ash's teacher":      {Way: byLDAP, Realm: "ash", App: "gradebook", User: "ldale"},
		"Pine's pupil":       {Way: byPassword, Realm: "pine", App: "gradebook", User: "pia@pine.example"},
		"a test taker":       {Way: byLaunchKey, Realm: "maple", App: "reader", User: "42"},
	}
	g.OfflineToken = g.logIn(g.browser(), g.Logins["Maple's parent"], allScopes+" offline_access").RefreshToken
	g.clock.Advance(48 * time.Hour)

	for name, person := range g.Logins {
		b := g.browser()
		issued := g.logIn(b, person, allScopes)
		person.SubjectAtRecord = subjectIn(g.t, g.claims(issued.IDToken))
		g.Logins[name], g.accessTokens[name] = person, issued.AccessToken
		switch name {
		case "Maple's teacher":
			b.Get(publicURL + "/launch/reader")
			g.Cookies, g.AccessToken, g.RefreshToken = b.Jar.Cookies(&url.URL{Scheme: "https", Host: "sso.example"}), issued.AccessToken, issued.RefreshToken
		case "Harbor's principal":
			g.JWTAccessToken = issued.AccessToken
		case "Maple's pupil":
			g.RevokedToken = g.redeem("gradebook", b.Get(loginLink("gradebook", "", allScopes))).AccessToken
			g.postForm("/oauth/revoke", url.Values{"client_id": {"gradebook"}, "token": {g.RevokedToken}})
		}
	}
	b := g.browser()
	g.answerSAML(b, b.Get(loginLink("gradebook", "maple", allScopes)), atMaple("cook", "Cook")).Shows("no_role_group")

	zoe := string(roster.PersonID(roster.Student, "west", "007"))
	g.callAs("Maple's teacher", "POST /api/rest/v1/students/"+zoe+`/custom {"seat": 4, "notes": ["likes fractions"]}`)
	g.callAs("reader", "PUT /slzapi/v1/students/"+zoe+"/lexile 640")

	// The app keeps its first secret beside the second, for the overlap.
	app := decode[admin.App](g.t, g.adminAPI("dev", `POST /apps {"name": "Spelling", "redirect_uris": ["https://spelling.example/callback"]}`)).ClientID
	g.adminAPI("root", "POST /apps/"+app+`/review {"status": "approved"}`)
	for range 2 {
		made := decode[struct{ Secret string }](g.t, g.adminAPI("dev", "POST /apps/"+app+`/secret {"overlap_hours": 24}`))
		g.AppSecrets = append(g.AppSecrets, appSecret{app, made.Secret})
	}
	for _, app := range []string{"gradebook", "reader", "reports"} {
		g.AppSecrets = append(g.AppSecrets, appSecret{app, secretOf(app)})
	}
	g.adminAPI("stella", `POST /accounts {"username": "newcomer", "name": "Nell New", "tenant": "west", "organization": "maple", "roles": ["Ingestion User"]}`)
	g.PasswordLink = decode[admin.Link](g.t, g.adminAPI("stella", "POST /accounts/newcomer/invitation")).URL
}

// queueJobs leaves a job of each kind waiting.
func (g *gateway) queueJobs() {
	g.browser().Get(publicURL+"/idp/forgot").Click("Send the link", "username", "root")
	g.adminAPI("stella", "DELETE /people/"+g.Logins["Oak's teacher"].SubjectAtRecord+"/sessions")
	g.adminAPI("stella", `POST /organizations {"tenant": "west", "id": "closed", "name": "Closed School", "type": "school", "parent": "maple"}`)
	g.adminAPI("stella", "DELETE /organizations/west/closed")
	g.postToWatermark(watermarkPost{"users", json.RawMessage(`[{"user_id": "w9", "first_name": "Lars", "last_name": "Late", "email": "lars@pine.example", "role": "Student"}]`)})
	queue, ctx := g.server.Admin.Jobs, g.t.Context()
	must.OK(g.t, queue.Add(ctx, admin.Sweep{}))
	must.OK(g.t, queue.Add(ctx, admin.MetadataRound{}))
	must.OK(g.t, queue.Add(ctx, imports.Round{}))
	must.OK(g.t, queue.AddOnce(ctx, admin.MetadataFetch{URL: "http://" + g.providerAddress + "/inputs/harbor.xml"}))
	must.OK(g.t, queue.Add(ctx, admin.SignupMail{Signup: signups.Signup{Email: "maker@apps.example", Name: "Mo Maker", Asked: g.clock.Now()}}))
}

func (g *gateway) listQuestions() {
	type list struct {
		Items []struct{ ID, Reference string }
	}
	refused := decode[list](g.t, g.adminAPI("stella", "GET /audit?kind=refusal")).Items[0].Reference
	for _, line := range []string{
		"root /me /me/tokens /settings /tenants /organizations /accounts /accounts/tess /apps /keys/oidc /keys/saml /audit?limit=200 /people",
		"stella /realms /realms/maple/role-groups /access-keys /imports /tenants/west/grade-systems /usage /organizations/west/maple/approvals /audit/" + refused + "/trace",
		"stella /imports/" + decode[list](g.t, g.adminAPI("stella", "GET /imports")).Items[0].ID,
		"dev /apps/quiz/organizations",
	} {
		words := strings.Fields(line)
		for _, path := range words[1:] {
			g.AdminQuestions = append(g.AdminQuestions, question{words[0], "/admin/api/v1" + path})
		}
	}

	add := func(as, prefix string, paths ...string) {
		for _, path := range paths {
			g.RosterQuestions = append(g.RosterQuestions, question{as, prefix + path})
		}
	}
	const sli = "/api/rest/v1/"
	pupil := func(tenant, id string) string {
		return "students/" + string(roster.PersonID(roster.Student, tenant, id))
	}
	zoe, hana := pupil("west", "007"), pupil("west", "h1")
	add("Maple's principal", sli, "students", "staff", "parents", "sections", "educationOrganizations", "sessions", "courses",
		zoe+"/studentSchoolAssociations", zoe+"/studentSectionAssociations", zoe+"/studentParentAssociations")
	add("Harbor's principal", sli, "students", "staff", "parents", "sections", "schools", "cohorts", "programs", "sessions", "courses",
		hana+"/studentSchoolAssociations", hana+"/studentSectionAssociations", hana+"/studentParentAssociations",
		hana+"/studentCohortAssociations", hana+"/studentProgramAssociations")
	teacher := "staff/" + string(roster.PersonID(roster.Staff, "west", "h-teach"))
	add("Harbor's principal", sli, teacher+"/teacherSectionAssociations", teacher+"/teacherSchoolAssociations", teacher+"/staffCohortAssociations",
		"staff/"+string(roster.PersonID(roster.Staff, "west", "h-lead"))+"/staffEducationOrgAssignmentAssociations")
	add("Maple's teacher", sli, zoe+"/custom", "search?q=zoe")
	for _, as := range []string{"Maple's teacher", "Maple's parent", "Harbor's teacher", "Oak's teacher", "Pine's pupil"} {
		add(as, sli, "students")
	}
	g.QueuedImportQuestions = []question{{"reader", "/slzapi/v1/" + pupil("east", "w9")}}
	add("reader", "/slzapi/v1/", zoe, pupil("east", "w3"), "classes/"+string(roster.NewID("section", "west", "3a")), "student-groups/"+string(roster.NewID("studentGroup", "west", "red")))

	integrations := decode[struct {
		Data []tokens `json:"$data"`
	}](g.t, g.call("GET /api/v1/integrations", "Bearer "+secretOf("reader"))).Data
	for i, integration := range integrations {
		name := fmt.Sprint("integration ", i+1)
		g.Callers[name] = "Bearer " + integration.AccessToken
		add(name, "/api/v2/graph/", "districts", "schools", "classes", "enrollments", "sessions", "courses")
	}
}

func (g *gateway) saveDataFolder() {
	out, err := os.Create(g.release.file("sqlite", "data.zip"))
	must.OK(g.t, err)
	packed := zip.NewWriter(out)
	must.OK(g.t, packed.AddFS(os.DirFS(g.storage.Dir)))
	must.OK(g.t, packed.Close())
	must.OK(g.t, out.Close())
}

func (g *gateway) saveServers() {
	dump, err := exec.CommandContext(g.t.Context(), "pg_dump", "--inserts", "--no-owner", g.storage.Database).Output()
	must.OK(g.t, err)
	// Without its comments and psql's commands, the dump is plain SQL.
	writeFile(g.t, g.release.file("postgres", "dump.sql"), regexp.MustCompile(`(?m)^(--.*|\\(un)?restrict .*|)\n`).ReplaceAllString(string(dump), ""))

	client := g.connectRedis(g.storage)
	defer client.Close()
	names, err := client.Keys(g.t.Context(), "*").Result()
	must.OK(g.t, err)
	var keys []redisKey
	for _, name := range slices.Sorted(slices.Values(names)) {
		value, err := client.Get(g.t.Context(), name).Bytes()
		must.OK(g.t, err)
		// Keys that would be gone within minutes could expire under a slow test.
		if lifetime := client.PTTL(g.t.Context(), name).Val(); lifetime > 20*time.Minute {
			keys = append(keys, redisKey{name, value, lifetime})
		}
	}
	g.Rows["redis/keys"] = len(keys)
	writeJSON(g.t, g.release.file("postgres", "redis.json"), keys)
}
