package sftp_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"

	"github.com/hallpass-sso/hallpass/internal/platform/refusal"
	"github.com/hallpass-sso/hallpass/internal/roster/imports"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
	"github.com/hallpass-sso/hallpass/internal/testing/testgate"
	"github.com/hallpass-sso/hallpass/roles"
)

// server is a gateway that serves SFTP on loopback, with the Ingestion Users ines and ivan.
type server struct {
	*testgate.Gateway
	t       *testing.T
	address string
}

func start(t *testing.T) server {
	t.Helper()
	s := serve(t, testgate.Start(t))
	s.setRole("ines", roles.IngestionUser)
	s.setRole("ivan", roles.IngestionUser)
	return s
}

func serve(t *testing.T, g *testgate.Gateway) server {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must.OK(t, err)
	var serving errgroup.Group
	serving.Go(func() error { return g.SFTP.Serve(t.Context(), l) })
	t.Cleanup(func() { must.OK(t, serving.Wait()) })
	return server{g, t, l.Addr().String()}
}

// dial also returns what the server tells a refused client.
func (s server) dial(username string, proof ...ssh.AuthMethod) (conn *ssh.Client, banner string, err error) {
	conn, err = ssh.Dial("tcp", s.address, &ssh.ClientConfig{
		User: username, Auth: proof, HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		BannerCallback: func(message string) error { banner = message; return nil },
	})
	return conn, banner, err
}

func (s server) connect(username string) *sftp.Client {
	s.t.Helper()
	return s.connectWith(username, ssh.Password(testgate.Password))
}

func (s server) connectWith(username string, proof ...ssh.AuthMethod) *sftp.Client {
	s.t.Helper()
	conn, _, err := s.dial(username, proof...)
	must.OK(s.t, err)
	client, err := sftp.NewClient(conn)
	must.OK(s.t, err)
	return client
}

// after lets time pass, and then does the work that is due.
func (s server) after(d time.Duration) {
	s.t.Helper()
	s.Clock.Advance(d)
	must.OK(s.t, s.Imports.Gather(s.t.Context(), imports.GatherJob{}))
	s.RunImports()
}

func list(t *testing.T, c *sftp.Client, folder string) (names []string) {
	t.Helper()
	files, err := c.ReadDir(folder)
	must.OK(t, err)
	for _, f := range files {
		names = append(names, f.Name())
	}
	return names
}

func reportSays(t *testing.T, c *sftp.Client, name, text string) {
	t.Helper()
	f, err := c.Open(name + ".report.txt")
	must.OK(t, err)
	defer f.Close()
	report, err := io.ReadAll(f)
	must.OK(t, err)
	if !strings.Contains(string(report), text) {
		t.Errorf("the report of %s lacks %q:\n%s", name, text, report)
	}
}

func (s server) setRole(username string, role roles.Admin) {
	s.t.Helper()
	s.Apply(fmt.Sprintf(`accounts: [{username: %[1]s, name: %[1]s, password: "${PASSWORD}", tenant: west, organization: maple, roles: [%s]}]`, username, role))
}

func put(c *sftp.Client, name string, content []byte) error {
	f, err := c.Create(name)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	return errors.Join(err, f.Close())
}

func TestAnUploadRunsOnceItHasAZipsName(t *testing.T) {
	t.Parallel()
	s := start(t)
	ines := s.connect("ines")
	must.OK(t, put(ines, "night.zip.filepart", testgate.MapleRoster.Zip(t)))
	s.RunImports()
	must.Equal(t, "before the rename", list(t, ines, "/"), []string{"night.zip.filepart"})

	must.OK(t, ines.Rename("night.zip.filepart", "night.zip"))
	s.RunImports()
	must.Equal(t, "afterwards", list(t, ines, "/"), []string{"night.zip", "night.zip.report.txt"})
	reportSays(t, ines, "night.zip", "done.\nRows: 22 imported")

	_, err := ines.Open("night.zip")
	must.Be(t, err, os.ErrPermission)
	ivan := s.connect("ivan")
	must.Equal(t, "a colleague's folder", list(t, ivan, "/"), nil)
	_, err = ivan.Open("night.zip.report.txt")
	must.Be(t, err, os.ErrNotExist)
}

func TestOnlyACurrentIngestionUserIsServed(t *testing.T) {
	t.Parallel()
	s := start(t)
	ines := s.connect("ines")
	must.OK(t, put(ines, "a.tmp", testgate.MapleRoster.Zip(t)))
	s.setRole("ines", roles.RealmAdmin)
	must.Say(t, ines.Rename("a.tmp", "a.zip"), "reference")
	must.Say(t, put(ines, "b.zip", nil), "reference")

	for cause, login := range map[*refusal.Cause][2]string{refusal.Forbidden: {"ines", testgate.Password}, refusal.WrongPassword: {"ivan", "wrong"}} {
		_, banner, err := s.dial(login[0], ssh.Password(login[1]))
		must.Say(t, err, "unable to authenticate")
		must.Equal(t, banner+" names "+cause.Code, strings.Contains(banner, cause.Code), true)
	}
}
