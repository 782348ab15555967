package objects

import "sync/atomic"

// A waitTable is where Python's threads post their waits and holds. Go changes nothing in it, and
// needs no GIL for that. python/waits.py is the writer.
type waitTable [1024]slot

type slot struct {
	// These two are lock.c's record of a mutex's waiter. mine is also set if the waiter
	// takes the mutex by itself.
	_    int64
	mine uint64
	_    uint64 // the value that it parks on

	// since is 0 while the slot is free. It is written last and cleared first.
	since                     int64
	holds, kind, lock, thread uint64
	length                    uint64
	stack                     [2048 - 9*8]byte
}

// posts returns copies of the slots that are in use. The race detector would take one
// caller's swap, which changes nothing, for a race with another's copying.
//
//go:norace
func (b *waitTable) posts() (posts []slot) {
	for i := range b {
		since := atomic.LoadInt64(&b[i].since)
		if since != 0 {
			copied := b[i]
			// A swap, unlike a load, also keeps the copying from moving past it.
			if atomic.CompareAndSwapInt64(&b[i].since, since, since) {
				posts = append(posts, copied)
			}
		}
	}
	return posts
}

// waits returns the locks that are waited for, and for each whether a waiter has won it.
func (b *waitTable) waits() map[uintptr]bool {
	won := map[uintptr]bool{}
	for _, post := range b.posts() {
		lock := uintptr(post.lock)
		if post.holds == 0 {
			won[lock] = won[lock] || post.mine != 0
		}
	}
	return won
}
