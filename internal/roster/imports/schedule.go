package imports

import (
	"slices"
	"time"
)

const (
	day = 24 * time.Hour
	// A habit is read from the four weeks before the latest import, and takes three days to show.
	habitWindow  = 28 * day
	minHabitDays = 3
	// grace allows for a slow night, and for the change to or from summer time.
	grace = 3 * time.Hour
	// earliest is how long before a stated time an import counts for it. One that comes a few hours
	// late is not the next day's as well.
	earliest = 18 * time.Hour
)

// due returns when the import after the latest arrival is overdue, or the zero time if none is
// expected. Arrivals are in order.
func (s SavedSettings) due(arrivals []time.Time) time.Time {
	switch s.Expect {
	case Daily, Weekdays:
		return s.dueAsStated(arrivals)
	case Never:
		return time.Time{}
	}
	return dueByHabit(arrivals)
}

func (s SavedSettings) dueAsStated(arrivals []time.Time) time.Time {
	by, err := s.deadline()
	if err != nil {
		return time.Time{} // it was checked when it was saved
	}
	from := s.Saved
	if len(arrivals) > 0 {
		from = arrivals[len(arrivals)-1].Add(earliest)
	}
	for year, month, date := from.In(by.Location()).Date(); ; date++ {
		due := time.Date(year, month, date, by.Hour(), by.Minute(), 0, 0, by.Location())
		weekend := due.Weekday() == time.Saturday || due.Weekday() == time.Sunday
		if due.After(from) && (s.Expect == Daily || !weekend) {
			return due.UTC()
		}
	}
}

// dueByHabit needs no time zone: each arrival counts for the day whose usual time is nearest to it,
// so an export that runs around midnight is not split between two days.
func dueByHabit(arrivals []time.Time) time.Time {
	if len(arrivals) == 0 {
		return time.Time{}
	}
	latest := arrivals[len(arrivals)-1]
	arrivals = arrivals[slices.IndexFunc(arrivals, func(t time.Time) bool { return latest.Sub(t) < habitWindow }):]
	usual := usualTime(arrivals)
	dayOf := func(t time.Time) time.Time { return t.UTC().Add(-usual).Round(day).Add(usual) }

	var days []time.Time
	for _, t := range arrivals {
		days = append(days, dayOf(t))
	}
	if days = slices.Compact(days); len(days) < minHabitDays {
		return time.Time{}
	}
	var came, passed [7]int
	for _, d := range days {
		came[d.Weekday()]++
	}
	span, next := 0, days[0]
	for ; !next.After(dayOf(latest)); next = next.Add(day) {
		passed[next.Weekday()]++
		span++
	}
	mostDays := 2*len(days) > span
	for range 7 {
		w := next.Weekday()
		usually := 2*came[w] > passed[w] && (came[w] > 1 || mostDays)
		// In a habit's first week, the days that may be the weekend somewhere are not yet expected.
		presumably := passed[w] == 0 && mostDays && w >= time.Tuesday && w <= time.Friday
		if usually || presumably {
			return next.Add(grace)
		}
		next = next.Add(day)
	}
	return time.Time{}
}

// usualTime returns the hour, as the time since midnight in UTC, in which imports came on the most
// days. Of several it is the one that was used last.
func usualTime(arrivals []time.Time) time.Duration {
	var days [24]int
	var counted time.Time
	usual := 0
	for _, t := range arrivals {
		if hour := t.UTC().Truncate(time.Hour); !hour.Equal(counted) {
			counted = hour
			if days[hour.Hour()]++; days[hour.Hour()] >= days[usual] {
				usual = hour.Hour()
			}
		}
	}
	return time.Duration(usual) * time.Hour
}
