package db

import (
	"context"
	"runtime"
	"sync"
)

// Group has writers who arrive together share one commit, which is most of what a small write
// costs in SQLite. Nobody waits for company: a lone writer goes at once.
type Group[T any] struct {
	mu      sync.Mutex
	filling *batch[T]
	turn    sync.Mutex
}

type batch[T any] struct {
	items []T
	done  chan struct{}
}

// Do returns once commit has been called with item among others, by this caller or by another.
func (g *Group[T]) Do(item T, commit func([]T)) {
	g.mu.Lock()
	if g.filling == nil {
		g.filling = &batch[T]{done: make(chan struct{})}
	}
	b := g.filling
	b.items = append(b.items, item)
	first := len(b.items) == 1
	if g.mu.Unlock(); !first {
		<-b.done
		return
	}
	defer close(b.done)
	g.turn.Lock()
	defer g.turn.Unlock()
	runtime.Gosched() // requests that are ready to run may be about to join
	g.mu.Lock()
	g.filling = nil
	g.mu.Unlock()
	commit(b.items)
}

type shared struct {
	ctx context.Context //nolint:containedctx // it is carried to the goroutine that commits
	fn  func(context.Context) error
	err error
}

// Share is [DB.Transact] for a small write that is made very often.
// If another's write fails, fn is run again on its own.
func (d *DB) Share(ctx context.Context, fn func(context.Context) error) error {
	if d.file == "" || d.key.in(ctx) != nil {
		return d.Transact(ctx, fn)
	}
	own := &shared{ctx: context.WithoutCancel(ctx), fn: fn, err: down(context.Canceled)}
	d.sharing.Do(own, func(all []*shared) {
		if err := d.commitShared(all); err != nil && len(all) > 1 {
			for i := range all {
				_ = d.commitShared(all[i : i+1]) // each is told its own
			}
		}
	})
	return own.err
}

func (d *DB) commitShared(all []*shared) error {
	_, err := d.transact(all[0].ctx, nil, func(ctx context.Context) error {
		c := d.key.in(ctx)
		c.shared = true
		for _, s := range all {
			if err := s.fn(context.WithValue(s.ctx, d.key, c)); err != nil {
				return err
			}
		}
		return nil
	})
	for _, s := range all {
		s.err = err
	}
	return err
}
