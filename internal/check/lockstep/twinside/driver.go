//go:build pysync_explore

package twinside

import (
	"context"
	"time"
	"unsafe"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// driver is a Side as a seam.Driver.
type driver struct{ *Side }

var kinds = [...]sched.Kind{
	seam.OpLoad: sched.Load, seam.OpStore: sched.Store, seam.OpSwap: sched.Swap, seam.OpCAS: sched.CAS,
	seam.OpAdd: sched.Add, seam.OpTakeBucket: sched.Take, seam.OpReleaseBucket: sched.Release,
}

func (d driver) Step(op seam.Op, p unsafe.Pointer, size uintptr, a, b uint64) {
	e := sched.Event{Kind: kinds[op], Size: uint32(size), Address: uint64(uintptr(p)), A: a, B: b}
	if e.Kind == sched.Take || e.Kind == sched.Release {
		index := (uintptr(p) - uintptr(unsafe.Pointer(&waitq.Lot))) / unsafe.Sizeof(waitq.Lot[0])
		e.Address = uint64(min(index, sched.ForeignBucket))
		if e.Kind == sched.Release && index < waitq.Buckets {
			e.A = uint64(waitq.Lot[index].Len())
		}
	}
	d.stop(e)
}

func addressOf(s *seam.Sema) uint64 { return uint64(uintptr(unsafe.Pointer(s))) }

func (d driver) Sleep(s *seam.Sema, timeout time.Duration, cancel <-chan struct{}) seam.Wakeup {
	e := sched.Event{Kind: sched.Sleep, Address: addressOf(s), A: uint64(sched.Deadline(d.now, timeout))}
	if cancel != nil {
		e.B = 1
	}
	return seam.Wakeup(d.stop(e))
}

func (d driver) Wake(s *seam.Sema) { d.stop(sched.Event{Kind: sched.Post, Address: addressOf(s)}) }

type record struct {
	pool    unsafe.Pointer
	nesting int
	sema    *seam.Sema
	size    uintptr
}

func (d driver) Borrow(pool unsafe.Pointer, size uintptr, fresh func() *seam.Sema) *seam.Sema {
	th := d.current
	var s *seam.Sema
	for _, r := range th.records {
		if r.pool == pool && r.nesting == th.borrowed {
			s = r.sema
		}
	}
	if s == nil {
		s = fresh()
		th.records = append(th.records, record{pool, th.borrowed, s, size})
	}
	th.borrowed++
	d.note(sched.Event{Kind: sched.Open, Address: addressOf(s)})
	return s
}

func (d driver) Return(_ unsafe.Pointer, s *seam.Sema) {
	d.current.borrowed--
	d.note(sched.Event{Kind: sched.Close, Address: addressOf(s)})
}

func (d driver) Now() time.Duration { return time.Duration(d.stop(sched.Event{Kind: sched.Clock})) }

func (d driver) Yield() {
	last := len(d.events) - 1
	if last >= 0 && d.events[last].Kind == sched.Yield {
		d.events[last].A++
	} else {
		d.note(sched.Event{Kind: sched.Yield, A: 1})
	}
}

func (d driver) SpinCount() int {
	if d.program.Spin {
		return 40
	}
	return 0
}

func (d driver) SignalHandlerFailed() bool { return d.stop(sched.Event{Kind: sched.Signals}) != 0 }

func (d driver) Finalizing() bool {
	return d.shared.finalized || d.current.call.Flags&program.Finalizing != 0
}

// scheduled is the context of the call in progress. The scheduler may cancel it
// whenever the twin looks: at Err, or in a sleep that is given Done's channel.
type scheduled struct {
	context.Context
	side *Side
}

var neverClosed = make(chan struct{})

func (*scheduled) Done() <-chan struct{} { return neverClosed }

func (c *scheduled) Err() error {
	if c.side.stop(sched.Event{Kind: sched.Poll}) != 0 {
		return context.Canceled
	}
	return nil
}
