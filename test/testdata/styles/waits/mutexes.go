// Package waits has locks that wait on channels, timers, contexts and package sync, for
// the tests of "pysync test". Each is sound unless Broken is set.
package waits

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Broken plants a fault in each lock.
var Broken bool

type signal = chan struct{}

// A Baton is a queue lock: each caller waits for the channel of the one before it.
type Baton struct {
	tail atomic.Value
	mine signal
}

func (b *Baton) Lock() {
	var before any
	mine := make(signal)
	if Broken {
		before = b.tail.Load()
		b.tail.Store(mine)
	} else {
		before = b.tail.Swap(mine)
	}
	if before != nil {
		<-before.(signal)
	}
	b.mine = mine
}

func (b *Baton) Unlock() { close(b.mine) }

// A Counter serves numbered tickets. Broken, it calls out to one waiter only.
type Counter struct {
	issued  atomic.Int64
	serving int64
	called  *sync.Cond
}

func NewCounter() *Counter { return &Counter{called: sync.NewCond(new(sync.Mutex))} }

func (c *Counter) Lock() {
	ticket := c.issued.Add(1) - 1
	c.called.L.Lock()
	defer c.called.L.Unlock()
	for c.serving != ticket {
		c.called.Wait()
	}
}

func (c *Counter) Unlock() {
	c.called.L.Lock()
	defer c.called.L.Unlock()
	if c.serving++; Broken {
		c.called.Signal()
	} else {
		c.called.Broadcast()
	}
}

// A Pooled lock is handed to waiters whose channels come from a Pool. Broken, one that
// times out overlooks that the lock has just been handed to it.
type Pooled struct {
	mu    sync.Mutex
	held  bool
	queue []signal
}

var bells = sync.Pool{New: func() any { return make(signal, 1) }}

func (p *Pooled) Lock() { p.acquire(nil) }

func (p *Pooled) LockWithin(d time.Duration) bool { return p.acquire(time.After(d)) }

func (p *Pooled) acquire(timeout <-chan time.Time) bool {
	p.mu.Lock()
	if !p.held {
		p.held = true
		p.mu.Unlock()
		return true
	}
	bell := bells.Get().(signal)
	defer bells.Put(bell)
	p.queue = append(p.queue, bell)
	p.mu.Unlock()
	select {
	case <-bell:
		return true
	case <-timeout:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.queue, bell); i >= 0 {
		p.queue = slices.Delete(p.queue, i, i+1)
		return false
	}
	<-bell
	return !Broken
}

func (p *Pooled) Unlock() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.held = len(p.queue) > 0; p.held {
		p.queue[0] <- struct{}{}
		p.queue = p.queue[1:]
	}
}

// A Keepsake lock passes a token round. Broken, it trusts a Pool to keep that.
type Keepsake struct {
	token chan *sync.Mutex
	pool  sync.Pool
	mine  *sync.Mutex
}

func NewKeepsake() *Keepsake {
	k := &Keepsake{token: make(chan *sync.Mutex, 1)}
	k.token <- new(sync.Mutex)
	return k
}

func (k *Keepsake) Lock() {
	m := <-k.token
	if Broken {
		if m, _ = k.pool.Get().(*sync.Mutex); m == nil {
			m = new(sync.Mutex)
		}
		k.pool.Put(m)
	}
	k.token <- m
	m.Lock()
	k.mine = m
}

func (k *Keepsake) Unlock() { k.mine.Unlock() }

// A Generation lock closes a channel at each release, and makes a new one. Broken, a
// waiter takes the channel after it has looked at the lock.
type Generation struct {
	held  atomic.Bool
	freed atomic.Pointer[signal]
}

func NewGeneration() *Generation {
	g, first := new(Generation), make(signal)
	g.freed.Store(&first)
	return g
}

func (g *Generation) Lock() { _ = g.LockContext(context.Background()) }

func (g *Generation) LockContext(ctx context.Context) error {
	for {
		freed := g.freed.Load()
		if g.held.CompareAndSwap(false, true) {
			return nil
		}
		if Broken {
			freed = g.freed.Load()
		}
		select {
		case <-*freed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (g *Generation) Unlock() {
	next := make(signal)
	g.held.Store(false)
	close(*g.freed.Swap(&next))
}

// A Hasty lock is a Generation with a timeout. Broken, it gives up when it is woken in vain.
type Hasty struct{ *Generation }

func (h Hasty) Lock() {
	for !h.LockWithin(time.Hour) {
	}
}

func (h Hasty) LockWithin(d time.Duration) bool {
	for limit, woken := time.After(d), false; ; woken = true {
		freed := h.freed.Load()
		if got := h.held.CompareAndSwap(false, true); got || woken && Broken {
			return got
		}
		select {
		case <-*freed:
		case <-limit:
			return false
		}
	}
}

// An Errand lock sends a goroutine to wait for a Mutex. Broken, that one keeps the
// Mutex if it has seen its caller still waiting, and the caller then leaves.
type Errand struct{ sync.Mutex }

func (e *Errand) LockContext(ctx context.Context) error {
	got := make(signal)
	go func() {
		if e.Lock(); Broken && ctx.Err() == nil {
			close(got)
			return
		}
		select {
		case got <- struct{}{}:
		case <-ctx.Done():
			e.Unlock()
		}
	}()
	select {
	case <-got:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// A Tenure lock is held for as long as a context lasts. Broken, that is a child of the
// caller's, who may cancel it once the call has returned.
type Tenure struct{ current atomic.Pointer[tenure] }

type tenure struct {
	context.Context
	end context.CancelFunc
}

func (t *Tenure) Lock() { _ = t.LockContext(context.Background()) }

func (t *Tenure) LockContext(ctx context.Context) error {
	parent, mine := context.WithoutCancel(ctx), new(tenure)
	if Broken {
		parent = ctx
	}
	mine.Context, mine.end = context.WithCancel(parent)
	for {
		last := t.current.Load()
		if last == nil || last.Err() != nil {
			if t.current.CompareAndSwap(last, mine) {
				return nil
			}
			continue
		}
		select {
		case <-last.Done():
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (t *Tenure) Unlock() { t.current.Load().end() }

// A Poller tries at each tick until its timer fires. Broken, it makes a last try that it
// does not own up to.
type Poller struct{ owners sync.Map }

func (p *Poller) try() bool {
	_, taken := p.owners.LoadOrStore("owner", true)
	return !taken
}

func (p *Poller) Lock() {
	for !p.LockWithin(time.Millisecond) {
	}
}

func (p *Poller) LockWithin(d time.Duration) bool {
	ticker, limit := time.NewTicker(100*time.Microsecond), time.NewTimer(d)
	defer ticker.Stop()
	for !p.try() {
		select {
		case <-ticker.C:
		case <-limit.C:
			return p.try() && !Broken
		}
	}
	return true
}

func (p *Poller) Unlock() { p.owners.Delete("owner") }

// A Lease has a timer that reports a slow holder. Broken, that takes the lock away.
type Lease struct {
	Term time.Duration
	Slow atomic.Int32
	slot chan *time.Timer
}

func NewLease(term time.Duration) *Lease { return &Lease{Term: term, slot: make(chan *time.Timer, 1)} }

func (l *Lease) Lock() {
	timer := time.AfterFunc(time.Hour, func() {
		if l.Slow.Add(1); Broken {
			l.Unlock()
		}
	})
	timer.Stop()
	l.slot <- timer
	timer.Reset(l.Term)
}

func (l *Lease) Unlock() {
	select {
	case timer := <-l.slot:
		timer.Stop()
	default:
	}
}

// A Wary lock panics after a wait so long that it must be a deadlock. It is always sound.
type Wary signal

func (w Wary) Lock() {
	select {
	case w <- struct{}{}:
	case <-time.After(time.Minute):
		panic("a deadlock")
	}
}

func (w Wary) Unlock() { <-w }

// A Queue counts those who want it by a channel's length. Broken, it does so unguarded.
type Queue struct {
	guard        sync.Mutex
	wanted, turn signal
}

func NewQueue() *Queue { return &Queue{wanted: make(signal, 8), turn: make(signal, 8)} }

func (q *Queue) after(change func()) int {
	if !Broken {
		q.guard.Lock()
		defer q.guard.Unlock()
	}
	change()
	return len(q.wanted)
}

func (q *Queue) Lock() {
	if q.after(func() { q.wanted <- struct{}{} }) > 1 {
		<-q.turn
	}
}

func (q *Queue) Unlock() {
	if q.after(func() { <-q.wanted }) > 0 {
		q.turn <- struct{}{}
	}
}

// A Slot is a channel with room for one. Broken, it does not try that before its timer.
type Slot signal

func (s Slot) Lock()   { s <- struct{}{} }
func (s Slot) Unlock() { <-s }

func (s Slot) tryFirst() bool { return !Broken && s.try() }

func (s Slot) try() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s Slot) LockWithin(d time.Duration) bool {
	if s.tryFirst() {
		return true
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case s <- struct{}{}:
		return true
	case <-timer.C:
		return false
	}
}

// A Nested is a Slot that waits on a child of a context with a timeout.
type Nested struct{ Slot }

func (n Nested) LockWithin(d time.Duration) bool {
	if n.tryFirst() {
		return true
	}
	timed, stop := context.WithTimeout(context.Background(), d)
	defer stop()
	ctx, cancel := context.WithCancel(timed)
	defer cancel()
	select {
	case n.Slot <- struct{}{}:
		return true
	case <-ctx.Done():
		if !errors.Is(ctx.Err(), context.DeadlineExceeded) {
			panic(ctx.Err())
		}
		return false
	}
}

// A Monitor waits on a Cond, until context.AfterFunc ends that. Broken, the function
// does not take the Cond's lock.
type Monitor struct {
	mu      sync.Mutex
	changed sync.Cond
	held    bool
}

func NewMonitor() *Monitor {
	m := new(Monitor)
	m.changed.L = &m.mu
	return m
}

func (m *Monitor) Lock() { _ = m.LockContext(context.Background()) }

func (m *Monitor) LockContext(ctx context.Context) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.held && ctx.Done() != nil {
		careful := new(bool) // which the function must be known to see
		*careful = !Broken
		defer context.AfterFunc(ctx, func() {
			if *careful {
				m.mu.Lock()
				defer m.mu.Unlock()
			}
			m.changed.Broadcast()
		})()
	}
	for m.held {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.changed.Wait()
	}
	m.held = true
	return nil
}

func (m *Monitor) Unlock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.held = false
	m.changed.Broadcast()
}

// Brief has a path of its own for a timeout of 1 ms or less. Broken, nothing wakes it there.
type Brief struct{ Slot }

func (b Brief) LockWithin(d time.Duration) bool {
	if Broken && d <= time.Millisecond {
		return b.try() || Slot(make(chan struct{})).LockWithin(d)
	}
	return b.Slot.LockWithin(d)
}

// A Napper polls, and its pause is as long as a program's timeout. Broken, it sleeps the
// whole timeout away and does not look again.
type Napper struct{ Slot }

func (n Napper) LockWithin(d time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	for !n.try() {
		if Broken {
			<-time.After(d)
			return false
		}
		select {
		case <-ctx.Done():
			return false
		case <-time.After(5 * time.Millisecond):
		}
	}
	return true
}
