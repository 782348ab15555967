//go:build pysync_explore

package cside

import (
	"errors"
	"structs"

	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/native/dl"
)

// ordersMailbox mirrors explore_orders.
type ordersMailbox struct {
	_                structs.HostLayout
	watching         uint64
	locks, locksEnd  uintptr
	order, onFailure uint32
	isStale, stale   uint64
	count            uint64
	effects          [4096]sched.Effect
}

// ordered is a Side as a sched.Ordered.
type ordered struct {
	Side
	orders *ordersMailbox
}

// Ordered returns s, a build of csrc/explore/orders.c, for a search under its memory orders.
func (s *Side) Ordered() (sched.Ordered, error) {
	orders := (*ordersMailbox)(dl.Pointer(s.handle.Symbol("explore_orders")))
	if orders == nil || orders.watching == 0 {
		return nil, errors.New("the C compiler has not instrumented the code, so data races would go unseen: set CC " +
			"to GCC, or Clang 14 or later")
	}
	side := &ordered{*s, orders}
	side.turn = func(thread int) {
		// A step that names no order, such as a program's own Store, is seq_cst.
		orders.count, orders.order, orders.onFailure = 0, uint32(memory.SeqCst), uint32(memory.SeqCst)
		s.turn(thread)
	}
	return side, nil
}

// Reset implements sched.Side.
func (s *ordered) Reset(p *program.Program, objects []program.Object, tracing bool) {
	s.Side.Reset(p, objects, tracing)
	b := s.orders
	b.locks, b.locksEnd, b.isStale = ^uintptr(0), 0, 0
	for _, o := range objects {
		base, size := s.Locate(o)
		b.locks, b.locksEnd = min(b.locks, uintptr(base)), max(b.locksEnd, uintptr(base)+size)
	}
}

// Orders implements sched.Ordered.
func (s *ordered) Orders() (order, onFailure memory.Order) {
	return memory.Order(s.orders.order), memory.Order(s.orders.onFailure)
}

// Effects implements sched.Ordered.
func (s *ordered) Effects() (effects []sched.Effect, all bool) {
	room := uint64(len(s.orders.effects))
	return s.orders.effects[:min(s.orders.count, room)], s.orders.count <= room
}

// FindStale implements sched.Ordered.
func (s *ordered) FindStale(value uint64) { s.orders.isStale, s.orders.stale = 1, value }

// Site implements sched.Side.
func (s *ordered) Site(site uint64) string {
	const inCode = 1 << 63
	if site&inCode == 0 {
		return s.Side.Site(site)
	}
	return lineAt(site&^inCode - 1) // the call of the hook ends just before where it returns to
}
