package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// C waits for a seqlock by yielding, for however long it takes. A goroutine
// that did so would burn a core and keep a synctest bubble's clock from moving,
// so after a while one yield lasts until the write ends. That is only a choice
// of schedule.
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
	waitq.Stalled.Sleepers.Add(1)
	defer waitq.Stalled.Sleepers.Add(-1)
	b := waitq.Stalled.Lock(unsafe.Pointer(p))
	if seam.Peek(p) != v {
		b.Unlock()
		return
	}
	w := waitq.NewWaiter(unsafe.Pointer(p))
	b.Push(w)
	b.Unlock()
	race.Show() // nobody may hide while asleep; see seam.Sema
	hang.Wait(hang.SeqLock, unsafe.Pointer(p), func() { w.Wait(forever, nil) })
	race.Hide()
	w.Free()
}

// wakeStalled ends the long yields on p, which has just been changed.
func wakeStalled(p *uint32) {
	race.Hide()
	if waitq.Stalled.Sleepers.Load() != 0 {
		wakeAllIn(&waitq.Stalled.Table, unsafe.Pointer(p))
	}
	race.Show()
}
