package waitq

import "unsafe"

// Count returns how many waiters are queued on the size bytes at base, and how
// many of those are asleep. It holds every bucket at once, so a goroutine that
// moves between queues is never counted twice.
//
//go:norace
func (t *Table) Count(base unsafe.Pointer, size uintptr) (queued, asleep int) {
	for i := range t {
		t[i].Lock()
	}
	for i := range t {
		b := &t[i]
		for j := -1; j < len(b.index); j++ {
			head := b.few
			if j >= 0 {
				head = b.index[j]
			}
			for ; head != nil; head = head.chain {
				if uintptr(head.addr)-uintptr(base) < size {
					q, a := head.countRing()
					queued, asleep = queued+q, asleep+a
				}
			}
		}
	}
	for i := range t {
		t[i].Unlock()
	}
	return queued, asleep
}

//go:norace
func (w *Waiter) countRing() (queued, asleep int) {
	for at := w; queued == 0 || at != w; at = at.next {
		queued++
		if at.Asleep() {
			asleep++
		}
	}
	return queued, asleep
}

// Queued returns how many waiters the lot holds for the lock *p.
func Queued[T any](p *T) int {
	queued, _ := Lot.Count(unsafe.Pointer(p), unsafe.Sizeof(*p))
	return queued
}

// Asleep is like Queued, but counts only waiters that have gone to sleep.
func Asleep[T any](p *T) int {
	_, asleep := Lot.Count(unsafe.Pointer(p), unsafe.Sizeof(*p))
	return asleep
}
