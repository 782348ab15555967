//go:build pysync_explore && (linux || darwin) && (amd64 || arm64)

package cside

import (
	"errors"
	"math"
	"structs"

	"github.com/pysync/pysync/internal/check/common/memory"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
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

// An Ordered is a loaded build of csrc/explore/orders.c.
type Ordered struct {
	*Side
	orders *ordersMailbox
	lines  *lineTable
}

// OpenOrdered loads such a build, for good.
func OpenOrdered(library string) (*Ordered, error) {
	side, err := Open(library)
	if err != nil {
		return nil, err
	}
	const symbol = "explore_orders"
	address := uint64(side.handle.Symbol(symbol))
	s := &Ordered{side, (*ordersMailbox)(inC(address)), &lineTable{library, symbol, address, map[uint64]string{}}}
	if s.orders == nil || s.orders.watching == 0 {
		return nil, errors.New("the C compiler has not instrumented the code, so data races would go unseen: set CC " +
			"to GCC, or Clang 14 or later")
	}
	return s, nil
}

// Reset implements sched.Side.
func (s *Ordered) Reset(p *program.Program, objects []program.Object, tracing bool) {
	s.Side.Reset(p, objects, tracing)
	b := s.orders
	b.locks, b.locksEnd, b.isStale = math.MaxUint64, 0, 0
	for _, o := range objects {
		base, size := s.Locate(o)
		b.locks, b.locksEnd = min(b.locks, uintptr(base)), max(b.locksEnd, uintptr(base)+size)
	}
}

// Call implements sched.Side.
func (s *Ordered) Call(thread int, c *program.Call, value, now int64) []sched.Event {
	s.beginTurn()
	return s.Side.Call(thread, c, value, now)
}

// Resume implements sched.Side.
func (s *Ordered) Resume(thread int, answer, now int64) []sched.Event {
	s.beginTurn()
	return s.Side.Resume(thread, answer, now)
}

// A step that names no order, such as a program's own Store, is seq_cst.
func (s *Ordered) beginTurn() {
	s.orders.count, s.orders.order, s.orders.onFailure = 0, uint32(memory.SeqCst), uint32(memory.SeqCst)
}

// Orders implements sched.Ordered.
func (s *Ordered) Orders() (order, onFailure memory.Order) {
	return memory.Order(s.orders.order), memory.Order(s.orders.onFailure)
}

// Effects implements sched.Ordered.
func (s *Ordered) Effects() (effects []sched.Effect, all bool) {
	room := uint64(len(s.orders.effects))
	return s.orders.effects[:min(s.orders.count, room)], s.orders.count <= room
}

// FindStale implements sched.Ordered.
func (s *Ordered) FindStale(value uint64) { s.orders.isStale, s.orders.stale = 1, value }

// Site implements sched.Side.
func (s *Ordered) Site(site uint64) string {
	const inCode = 1 << 63
	if site&inCode == 0 {
		return s.Side.Site(site)
	}
	return s.lines.find(site&^inCode - 1) // the call of the hook ends just before where it returns to
}
