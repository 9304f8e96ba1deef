package server

import (
	"context"
	"fmt"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// Mode is the kind of a deployment.
type Mode string

// In sandbox mode strangers can sign up, and impersonate made-up people.
const (
	Production Mode = "production"
	Sandbox    Mode = "sandbox"
)

// claim makes m the mode of a database that has none yet, and refuses one of the other mode.
// Thus no slip in a flag lets strangers in beside real pupils, or pupils in beside strangers.
func (m Mode) claim(ctx context.Context, d *db.DB) error {
	made, err := db.One(ctx, d, db.Value[Mode], `UPDATE deployment SET mode = COALESCE(NULLIF(mode, ''), $1) RETURNING mode`, m)
	if err == nil && made != m {
		return fmt.Errorf("this data store was made in %s mode, and cannot start in %s mode: use --mode %[1]s, or a store of its own", made, m)
	}
	return err
}

func (c Config) sandboxes() bool { return c.Mode == Sandbox }
