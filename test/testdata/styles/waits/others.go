package waits

import (
	"context"
	"slices"
	"sync"
	"time"
)

// A Gate is a reader-writer lock whose writer waits for a WaitGroup of readers. Broken,
// a reader joins that after it has passed the gate.
type Gate struct {
	gate    sync.Mutex
	readers sync.WaitGroup
}

func (g *Gate) RLock() {
	if g.gate.Lock(); Broken {
		g.gate.Unlock()
	} else {
		defer g.gate.Unlock()
	}
	g.readers.Add(1)
}

func (g *Gate) RUnlock() { g.readers.Done() }
func (g *Gate) Lock()    { g.gate.Lock(); g.readers.Wait() }
func (g *Gate) Unlock()  { g.gate.Unlock() }

// A Fair is a reader-writer lock that serves in order. Broken, a waiter that gives up
// does not let those behind it in.
type Fair struct {
	mu    sync.Mutex
	taken int
	queue []*request
}

type request struct {
	weight  int
	granted signal
}

const all = 100

func (f *Fair) Lock()                                  { _ = f.acquire(context.Background(), all) }
func (f *Fair) RLock()                                 { _ = f.acquire(context.Background(), 1) }
func (f *Fair) LockContext(ctx context.Context) error  { return f.acquire(ctx, all) }
func (f *Fair) RLockContext(ctx context.Context) error { return f.acquire(ctx, 1) }
func (f *Fair) Unlock()                                { f.change(func() { f.taken -= all }) }
func (f *Fair) RUnlock()                               { f.change(func() { f.taken-- }) }

func (f *Fair) change(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for change(); len(f.queue) > 0 && f.taken+f.queue[0].weight <= all; f.queue = f.queue[1:] {
		f.taken += f.queue[0].weight
		close(f.queue[0].granted)
	}
}

func (f *Fair) acquire(ctx context.Context, weight int) (err error) {
	mine := &request{weight, make(signal)}
	f.change(func() { f.queue = append(f.queue, mine) })
	select {
	case <-mine.granted:
		return nil
	case <-ctx.Done():
	}
	withdraw := func() {
		if i := slices.Index(f.queue, mine); i >= 0 {
			f.queue, err = slices.Delete(f.queue, i, i+1), ctx.Err()
		}
	}
	if !Broken {
		f.change(withdraw)
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	withdraw()
	return err
}

// A Flag is an event that is a context, which Notify cancels. Broken, a timed wait
// takes its own timeout for that.
type Flag struct {
	ctx    context.Context
	cancel context.CancelFunc
}

func NewFlag() Flag {
	ctx, cancel := context.WithCancel(context.Background())
	return Flag{ctx, cancel}
}

func (f Flag) IsSet() bool { return f.ctx.Err() != nil }
func (f Flag) Notify()     { f.cancel() }
func (f Flag) Wait()       { <-f.ctx.Done() }

func (f Flag) WaitTimed(d time.Duration, _ bool) bool {
	ctx, cancel := context.WithTimeout(f.ctx, d)
	defer cancel()
	<-ctx.Done()
	return Broken || f.IsSet()
}

func (f Flag) WaitContext(ctx context.Context) error {
	either, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(f.ctx, cancel)()
	if <-either.Done(); f.IsSet() {
		return nil
	}
	return ctx.Err()
}
