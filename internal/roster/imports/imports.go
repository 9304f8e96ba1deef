// Package imports is the pipeline between an export and the roster: it stores uploads, runs them
// in order, and keeps their reports. Its callers check who may do that.
package imports

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jonboulle/clockwork"

	"github.com/hallpass-sso/hallpass/certs"
	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/jobs"
	"github.com/hallpass-sso/hallpass/internal/registry/audit"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
	"github.com/hallpass-sso/hallpass/internal/roster"
	"github.com/hallpass-sso/hallpass/internal/roster/archive"
)

// State is where an import stands.
type State string

// The states. One that is previewed or held still has its upload, and can be queued again.
const (
	Uploading State = "uploading"
	Queued    State = "queued"
	Running   State = "running"
	Previewed State = "previewed"
	Held      State = "held"
	Done      State = "done"
	Refused   State = "refused"
)

// Import is one run of an export.
type Import struct {
	ID           string   `json:"id"`
	Organization orgs.Ref `json:"organization" doc:"With no id, the whole tenant."`
	// Owner is the id of the account or key that sent it.
	Owner    string        `json:"-"`
	Author   string        `json:"author"`
	Via      string        `json:"via"`
	Name     string        `json:"name"`
	Size     int64         `json:"size"`
	State    State         `json:"state" enum:"uploading,queued,running,previewed,held,done,refused"`
	Options  Options       `json:"options"`
	Created  time.Time     `json:"created"`
	Finished time.Time     `json:"finished,omitzero"`
	Counts   roster.Counts `json:"counts"`
}

// Options says how to run an import.
type Options struct {
	Preview   bool `json:"preview,omitempty"`
	Accepted  bool `json:"accepted,omitempty" doc:"It was previewed, and then told to run."`
	Confirmed bool `json:"confirmed,omitempty" doc:"Removals go ahead, however many."`

	// The rest overrule what would otherwise be guessed.
	Format   string    `json:"format,omitempty"`
	Encoding string    `json:"encoding,omitempty" doc:"Of the files that are neither UTF-8 nor UTF-16."`
	Dates    DateOrder `json:"dates,omitempty"`
	Mode     Mode      `json:"mode,omitempty"`
	District string    `json:"district,omitempty" doc:"The organization whose export it is."`
}

// Config is what a [Service] needs.
type Config struct {
	DB      *db.DB
	Roster  *roster.Store
	Orgs    *orgs.Store
	Audit   *audit.Log
	Clock   clockwork.Clock
	Formats []Format
	Keys    func(context.Context) (*certs.Keyring, error)

	// Only a running server has a queue.
	Jobs *jobs.Queue
}

// Service runs imports.
type Service struct{ Config }

// New returns a service, and registers its jobs if there is a queue.
func New(c Config) *Service {
	s := &Service{c}
	if c.Jobs != nil {
		jobs.Handle(c.Jobs, s.RunQueued)
		jobs.Handle(c.Jobs, s.ResumeStalled)
		jobs.Handle(c.Jobs, c.Roster.RemoveOrphans)
		jobs.Handle(c.Jobs, s.Gather)
		c.Jobs.Every(resumeInterval, ResumeJob{})
		c.Jobs.Every(gatherInterval, GatherJob{})
	}
	return s
}

// Limits returns the sizes that a tenant's exports may have.
func (s *Service) Limits(ctx context.Context, tenant string) (archive.Limits, error) {
	if is, err := s.Orgs.IsSandbox(ctx, tenant); is || err != nil {
		return archive.Sandbox, err
	}
	return archive.Usual, nil
}

// run writes an export to the roster. A fault in the export is returned in the report, not as an error.
func (s *Service) run(ctx context.Context, imp *Import, read func(*roster.Writer) error) (roster.Report, error) {
	report, err := s.Roster.Write(ctx, roster.Job{
		Root: imp.Organization, DryRun: imp.Options.Preview, Accepted: imp.Options.Accepted, Confirmed: imp.Options.Confirmed,
		SaveOrganization: func(ctx context.Context, o orgs.Organization) error { return s.saveOrganization(ctx, imp, o) },
	}, read)
	imp.State = Done
	if problem, ok := errors.AsType[*roster.Fault](err); ok {
		imp.State, report, err = Refused, roster.Refusal(problem), nil
	} else if report.DryRun {
		imp.State = Previewed
	} else if report.Held {
		imp.State = Held
	}
	return report, err
}

// saveOrganization takes only the name and parent from the export: an administrator may have
// disabled the organization while the import ran.
func (s *Service) saveOrganization(ctx context.Context, imp *Import, exported orgs.Organization) error {
	action := "changed"
	before, err := s.Orgs.Get(ctx, exported.Ref)
	o := before
	if errors.Is(err, db.ErrNotFound) {
		action, o, err = "created", exported, nil
	}
	o.Name, o.Parent = exported.Name, exported.Parent
	if err := cmp.Or(err, s.Orgs.Save(ctx, o)); err != nil {
		return err
	}
	return s.record(ctx, imp, audit.Event{Action: action, Target: "organization " + o.String(), Organization: o.Ref, Changes: audit.Diff(before, o)})
}

func (s *Service) record(ctx context.Context, imp *Import, e audit.Event) error {
	e.Kind, e.Actor, e.Via = audit.KindChange, imp.Author, imp.Via
	return s.Audit.Write(ctx, e)
}

// Run imports an export at once, with no upload, and keeps the report unless it is a preview.
func (s *Service) Run(ctx context.Context, imp Import, read func(*roster.Writer) error) (roster.Report, error) {
	imp.ID, imp.Created = newID(), s.Clock.Now()
	report, err := s.run(ctx, &imp, read)
	if err != nil || imp.Options.Preview || report.DryRun {
		return report, err
	}
	if imp.State == Held {
		imp.State = Done // there is no upload to run again
	}
	return report, s.DB.Transact(ctx, func(ctx context.Context) error {
		return cmp.Or(s.insert(ctx, imp), s.finish(ctx, imp, report))
	})
}
