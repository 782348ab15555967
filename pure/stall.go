package pure

import (
	"sync/atomic"
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// C waits for a seqlock by yielding, for however long it takes. A goroutine
// that did so would burn a core and keep a synctest bubble's clock from moving,
// so after a while one yield lasts until the write ends. That is only a choice
// of schedule. These sleepers have a table of their own, where they cannot
// change what a mutex in the same bucket sees as "more waiters".
var (
	stalled      waitq.Table
	stalledCount atomic.Int32
)

const yieldsBeforeStall = 64

// yieldWhile yields once, in a loop that has found *p to be v tries times.
func yieldWhile(p *uint32, v uint32, tries int) {
	if tries < yieldsBeforeStall {
		seam.Yield()
		return
	}
	race.Hide()
	defer race.Show()
	// Counting before the check pairs with wakeStalled's load after the store.
	stalledCount.Add(1)
	defer stalledCount.Add(-1)
	b := stalled.Lock(unsafe.Pointer(p))
	if seam.Peek(p) != v {
		b.Unlock()
		return
	}
	w := waitq.NewWaiter(unsafe.Pointer(p))
	b.Push(w)
	b.Unlock()
	hang.Wait(hang.SeqLock, unsafe.Pointer(p), func() { w.Wait(forever, nil) })
	w.Free()
}

// wakeStalled ends the long yields on p, which has just been changed.
func wakeStalled(p *uint32) {
	race.Hide()
	if stalledCount.Load() != 0 {
		wakeAllIn(&stalled, unsafe.Pointer(p))
	}
	race.Show()
}
