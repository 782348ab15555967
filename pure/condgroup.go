package pure

import (
	"sync"

	"github.com/pysync/pysync/internal/core/waitq"
)

// A condGroup has those waiters of a Cond that cannot give up. They share one sync.Cond, which
// takes about half as long as a place in the parking lot each. Nobody joins it while the Cond
// has a queue in the lot, so its members are older than all in that queue.
//
// The Cond's bucket guards it. It is the Locker of its own sync.Cond, whose Wait draws a ticket
// and then calls Unlock. Tickets are signalled in order, so the group can count along.
type condGroup struct {
	sleep            sync.Cond
	drawn, signalled uint32
	abandoned        map[uint32]bool // tickets whose Wait has panicked

	// These are set while a waiter draws its ticket.
	cond   *Cond
	bucket *waitq.Bucket
}

// joinGroup reports whether the caller may wait in c's group. If so it leaves the bucket
// locked, and the caller must call the Wait of the group's sync.Cond.
func (c *Cond) joinGroup() bool {
	b := waitq.Lot.Lock(c.key())
	if b.First(c.key()) != nil {
		b.Unlock()
		return false
	}
	if c.group == nil {
		c.group = new(condGroup)
		c.group.sleep.L = c.group
	}
	c.group.cond, c.group.bucket = c, b
	return true
}

func (*condGroup) Lock() {}

func (g *condGroup) Unlock() {
	c, ticket := g.cond, g.drawn
	g.cond = nil // a cycle would keep the finalizer of c's owner from running
	g.drawn++
	c.count(+1)
	g.bucket.Unlock()
	m, ok := c.L.(*Mutex)
	if ok && m.IsLocked() { // so Unlock will not panic
		m.Unlock()
		return
	}
	c.unlockOr(func() bool { return c.abandon(ticket) })
}

// abandon gives up a ticket, unless that has been signalled. It reports whether it did.
func (c *Cond) abandon(ticket uint32) bool {
	b := waitq.Lot.Lock(c.key())
	defer b.Unlock()
	g := c.group
	if int32(ticket-g.signalled) < 0 {
		return false
	}
	if g.abandoned == nil {
		g.abandoned = map[uint32]bool{}
	}
	g.abandoned[ticket] = true
	c.count(-1)
	return true
}

// signal wakes the oldest member, and reports whether there was one. g may be nil.
//
// It needs the bucket locked throughout. Of two Signals of a sync.Cond that overlap with
// a Wait, one may do nothing, and the group would then count a wake-up that never was.
func (g *condGroup) signal() bool {
	for g != nil && g.signalled != g.drawn {
		ticket := g.signalled
		g.signalled++
		g.sleep.Signal()
		if len(g.abandoned) == 0 || !g.abandoned[ticket] {
			return true
		}
		delete(g.abandoned, ticket)
	}
	return false
}

// broadcast is signal for all members.
func (g *condGroup) broadcast() {
	if g != nil {
		g.signalled, g.abandoned = g.drawn, nil
		g.sleep.Broadcast()
	}
}
