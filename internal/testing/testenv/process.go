package testenv

import (
	"context"
	"net"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

// Process is a server that a test has started, and may stop and start again.
type Process struct {
	TLSAddress string // if it has a second listener
	Address    string
	URL        string // as the matching flag of hallpass takes it
	Output     Output

	t       testing.TB
	command func(context.Context) *exec.Cmd
	ready   func() bool
	stop    func()
	process *os.Process
}

// Run starts a program and waits until it listens at address.
func Run(t testing.TB, address string, env []string, program string, args ...string) *Process {
	t.Helper()
	p := &Process{Address: address, t: t, command: func(ctx context.Context) *exec.Cmd {
		cmd := exec.CommandContext(ctx, program, args...)
		cmd.Env = append(os.Environ(), env...)
		return cmd
	}}
	p.ready = p.listening
	return p.begin()
}

func (p *Process) listening() bool {
	conn, err := new(net.Dialer).DialContext(p.t.Context(), "tcp", p.Address)
	return err == nil && conn.Close() == nil
}

func (p *Process) begin() *Process {
	p.t.Helper()
	p.t.Cleanup(func() {
		p.Stop()
		if p.t.Failed() {
			p.t.Logf("output of the server at %s:\n%s", p.Address, &p.Output)
		}
	})
	p.Start()
	return p
}

// Start starts a stopped server again, on the same address and data.
func (p *Process) Start() {
	p.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := p.command(ctx)
	cmd.Stdout, cmd.Stderr = &p.Output, &p.Output
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = 20 * time.Second
	exited := make(chan struct{})
	if err := cmd.Start(); err != nil {
		cancel()
		p.t.Fatal(err)
	}
	p.process = cmd.Process
	go func() {
		_ = cmd.Wait() // an interrupted server's status means nothing
		close(exited)
	}()
	p.stop = func() {
		cancel()
		<-exited
	}
	Eventually(p.t, cmd.Path+" to start", func() bool {
		select {
		case <-exited:
			p.t.Fatalf("%s ended at once", cmd.Path)
		default:
		}
		return p.ready()
	})
}

// Stop ends the server and waits for it.
func (p *Process) Stop() {
	if p.stop != nil {
		p.stop()
	}
}

// PID returns the server's process id.
func (p *Process) PID() int { return p.process.Pid }

// Signal sends a signal to the server.
func (p *Process) Signal(s os.Signal) {
	p.t.Helper()
	must.OK(p.t, p.process.Signal(s))
}

// Kill ends the server with no chance to tidy up.
func (p *Process) Kill() {
	p.t.Helper()
	p.Signal(os.Kill)
	p.Stop()
}
