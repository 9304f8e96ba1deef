package roster

import (
	"context"
	"fmt"

	"github.com/hallpass-sso/hallpass/internal/platform/db"
)

// withinDates is the condition that the link under an alias holds by its own dates.
func withinDates(alias string, today Date) string {
	return fmt.Sprintf(`(%[1]s.begins <= %[3]d AND (%[1]s.ends = 0 OR %[1]s.ends >= %[2]d))`, alias, today, today.addDays(leadDays))
}

// current is the condition that the link under an alias holds today. Unless its class has
// [Entry.OwnDates], a membership takes each date that it lacks from the class's terms, and holds
// only while its person's role does. Their placements at the class's own school decide that, or
// if there are none, their others: the maximum is 0 or 2 when none of those is current.
func current(alias string, today Date) string {
	return fmt.Sprintf(`(%[4]s AND (%[1]s.kind <> 'membership' OR NOT EXISTS (
		SELECT 1 FROM roster cc WHERE cc.n = %[1]s.target AND cc.access AND cc.kind = 'class' AND (
			(%[1]s.ends = 0 AND cc.ends <> 0 AND cc.ends < %[2]d) OR (%[1]s.begins = 0 AND cc.begins > %[3]d) OR
			(SELECT max(CASE WHEN cp.organization = cc.organization THEN 2 ELSE 0 END + CASE WHEN %[5]s THEN 1 ELSE 0 END)
				FROM roster cp WHERE cp.person = %[1]s.person AND cp.kind = 'placement') IN (0, 2)))))`,
		alias, today, today.addDays(leadDays), withinDates(alias, today), withinDates("cp", today))
}

// typedLink is a link with the kind of its target.
type typedLink struct {
	row
	targetKind Kind
}

// currentLinks returns a person's links that hold today. Guardian links are among them only if
// they give sight of the child, and only while the person has a role, if they ever had one.
func (s *Store) currentLinks(ctx context.Context, person int64, today Date) ([]typedLink, error) {
	return db.All(ctx, s.db, func(l *typedLink) []any { return append(l.columns(), &l.targetKind) },
		`SELECT `+rowColumns+`, COALESCE(t.kind, '') FROM roster e LEFT JOIN roster t ON t.n = e.target
		WHERE e.person = $1 AND `+current("e", today)+` AND (e.kind <> 'guardian' OR (e.access AND
			(SELECT COALESCE(max(CASE WHEN `+withinDates("p", today)+` THEN 1 ELSE 0 END), 1) FROM roster p WHERE p.person = $1 AND p.kind = 'placement') = 1))`, person)
}
