package imports

import (
	"cmp"
	"context"
	"errors"
	"time"
	_ "time/tzdata" // the container image has no time zones of its own

	"github.com/hallpass-sso/hallpass/internal/platform/db"
	"github.com/hallpass-sso/hallpass/internal/platform/field"
	"github.com/hallpass-sso/hallpass/internal/registry/orgs"
)

// Expectation says on which days an organization's unattended import should come.
type Expectation string

// With none stated, it is worked out from the imports so far.
const (
	Daily    Expectation = "daily"
	Weekdays Expectation = "weekdays"
	Never    Expectation = "never"
)

// What holds where an organization's settings say nothing.
const (
	DefaultBy           = "06:00"
	DefaultQuietMinutes = 5
)

const (
	maxQuietMinutes = 240
	timeOfDay       = "15:04"
)

// ImportSettings says when an organization's unattended imports should come, and how to read those
// that come over SFTP. The zero value leaves everything to be worked out.
type ImportSettings struct {
	Expect       Expectation `json:"expect,omitempty" yaml:"expect,omitempty" doc:"daily, weekdays or never. With none, as they have come so far."`
	By           string      `json:"by,omitempty" yaml:"by,omitempty" doc:"The time by which a daily or weekday import has come: 06:00 unless set."`
	TimeZone     string      `json:"time_zone,omitempty" yaml:"time_zone,omitempty" doc:"Such as America/Chicago: UTC unless set."`
	QuietMinutes int         `json:"quiet_minutes,omitempty" yaml:"quiet_minutes,omitempty" doc:"How long after the last loose file they are imported: 5 unless set."`

	Format   string    `json:"format,omitempty" yaml:"format,omitempty"`
	Encoding string    `json:"encoding,omitempty" yaml:"encoding,omitempty"`
	Dates    DateOrder `json:"dates,omitempty" yaml:"dates,omitempty"`
	Mode     Mode      `json:"mode,omitempty" yaml:"mode,omitempty"`
	District string    `json:"district,omitempty" yaml:"district,omitempty"`
}

// Quiet returns how long nothing must arrive before loose files are imported.
func (s ImportSettings) Quiet() time.Duration {
	return time.Duration(cmp.Or(s.QuietMinutes, DefaultQuietMinutes)) * time.Minute
}

func (s ImportSettings) options() Options {
	return Options{Format: s.Format, Encoding: s.Encoding, Dates: s.Dates, Mode: s.Mode, District: s.District}
}

// deadline returns the stated time of day, on no day in particular, in the stated zone.
func (s ImportSettings) deadline() (time.Time, error) {
	zone, err := time.LoadLocation(s.TimeZone)
	if err != nil || zone == time.Local {
		return time.Time{}, field.Errorf("time_zone", "must be the name of a time zone, such as America/Chicago")
	}
	by, err := time.ParseInLocation(timeOfDay, cmp.Or(s.By, DefaultBy), zone)
	if err != nil {
		return time.Time{}, field.Errorf("by", "must be a time of day, such as %s", DefaultBy)
	}
	return by, nil
}

// Settings returns an organization's settings.
func (s *Service) Settings(ctx context.Context, org orgs.Ref) (ImportSettings, error) {
	settings, err := db.One(ctx, s.DB, func(v *ImportSettings) []any { return []any{db.JSON(v)} },
		`SELECT settings FROM import_settings WHERE tenant = $1 AND organization = $2`, org.Tenant, org.ID)
	if errors.Is(err, db.ErrNotFound) {
		return ImportSettings{}, nil
	}
	return settings, err
}

// SavedSettings is an organization's settings, with when they were saved.
type SavedSettings struct {
	ImportSettings
	Saved time.Time
}

// SettingsIn returns the settings of the organizations in a scope that have any.
func (s *Service) SettingsIn(ctx context.Context, scope orgs.Scope) (map[orgs.Ref]SavedSettings, error) {
	type row struct {
		org      orgs.Ref
		settings SavedSettings
	}
	page, err := db.List(ctx, s.DB, func(r *row) []any {
		return []any{&r.org.Tenant, &r.org.ID, db.JSON(&r.settings.ImportSettings), db.Time(&r.settings.Saved)}
	}, `SELECT tenant, organization, settings, saved FROM import_settings`, scope.Where("tenant", "organization"), "tenant, organization", db.Everything)
	all := map[orgs.Ref]SavedSettings{}
	for _, r := range page.Items {
		all[r.org] = r.settings
	}
	return all, err
}

// SaveSettings checks and replaces an organization's settings.
func (s *Service) SaveSettings(ctx context.Context, org orgs.Ref, settings ImportSettings) error {
	if err := s.checkSettings(ctx, org, settings); err != nil {
		return err
	}
	return s.DB.Exec(ctx, `INSERT INTO import_settings (tenant, organization, settings, saved) VALUES ($1, $2, $3, $4)
		ON CONFLICT (tenant, organization) DO UPDATE SET settings = excluded.settings, saved = excluded.saved`,
		org.Tenant, org.ID, db.JSON(&settings), db.Time(new(s.Clock.Now())))
}

func (s *Service) checkSettings(ctx context.Context, org orgs.Ref, settings ImportSettings) error {
	if settings.QuietMinutes < 0 || settings.QuietMinutes > maxQuietMinutes {
		return field.Errorf("quiet_minutes", "must be from 1 to %d", maxQuietMinutes)
	}
	_, err := settings.deadline()
	return cmp.Or(err, oneOf("expect", settings.Expect, Daily, Weekdays, Never), s.CheckFor(ctx, org, settings.options()))
}

// CheckFor is [Service.Check] for an organization's uploads, which may name no district outside it.
func (s *Service) CheckFor(ctx context.Context, org orgs.Ref, o Options) error {
	tree, err := s.Orgs.Tree(ctx, org.Tenant)
	if err == nil && o.District != "" && !tree.Within(org.ID, o.District) {
		err = field.Errorf("district", "must be the id of this organization, or of one below it")
	}
	return cmp.Or(err, s.Check(o))
}
