package db

import (
	"context"
	"runtime"
	"sync"
)

// Batcher lets concurrent writers share one commit, which is most of what a small write costs in
// SQLite. It adds no delay: a lone writer commits at once.
type Batcher[T any] struct {
	mu         sync.Mutex
	filling    *batch[T]
	committing sync.Mutex
}

type batch[T any] struct {
	items []T
	done  chan struct{}
}

// Do returns once commit has been called with item among others, by this caller or by another.
func (g *Batcher[T]) Do(item T, commit func([]T)) {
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
	g.committing.Lock()
	defer g.committing.Unlock()
	runtime.Gosched() // requests that are ready to run may be about to join
	g.mu.Lock()
	g.filling = nil
	g.mu.Unlock()
	commit(b.items)
}

type batchedWrite struct {
	ctx context.Context //nolint:containedctx // it is carried to the goroutine that commits
	fn  func(context.Context) error
	err error
}

// TransactBatched is [DB.Transact] for small, frequent writes, which share a commit on SQLite. If
// another write in the batch fails, fn is run again on its own.
func (d *DB) TransactBatched(ctx context.Context, fn func(context.Context) error) error {
	if d.file == "" || d.key.in(ctx) != nil {
		return d.Transact(ctx, fn)
	}
	own := &batchedWrite{ctx: context.WithoutCancel(ctx), fn: fn, err: down(context.Canceled)}
	d.batcher.Do(own, func(all []*batchedWrite) {
		if err := d.commitBatch(all); err != nil && len(all) > 1 {
			for i := range all {
				_ = d.commitBatch(all[i : i+1]) // which records each write's own error
			}
		}
	})
	return own.err
}

func (d *DB) commitBatch(all []*batchedWrite) error {
	_, err := d.transact(all[0].ctx, nil, func(ctx context.Context) error {
		c := d.key.in(ctx)
		c.batched = true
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
