// Package parking lets goroutines sleep on an address until another wakes them.
package parking

import (
	"slices"
	"sync"
	"time"
	"unsafe"
)

// A Result says how Park ended.
type Result int

// The results.
const (
	Woken Result = iota
	TimedOut
	Changed
)

type sleeper struct {
	addr    unsafe.Pointer
	token   any
	claimed bool // a waker has taken it out of the queue, and will ring
	bell    chan struct{}
}

type bucket struct {
	mu       sync.Mutex
	sleepers []*sleeper
}

var table [257]bucket

func bucketOf(addr unsafe.Pointer) *bucket { return &table[uintptr(addr)%uintptr(len(table))] }

// Park sleeps on addr if unchanged says so. A negative timeout never ends.
func Park(addr unsafe.Pointer, unchanged func() bool, timeout time.Duration, token any) Result {
	b, me := bucketOf(addr), &sleeper{addr: addr, token: token, bell: make(chan struct{}, 1)}
	b.mu.Lock()
	if !unchanged() {
		b.mu.Unlock()
		return Changed
	}
	b.sleepers = append(b.sleepers, me)
	b.mu.Unlock()

	if timeout >= 0 {
		alarm := time.NewTimer(timeout)
		defer alarm.Stop()
		select {
		case <-me.bell:
			return Woken
		case <-alarm.C:
		}
		if b.withdraw(me) {
			return TimedOut
		}
	}
	<-me.bell
	return Woken
}

// withdraw takes s out of the queue, unless a waker got there first.
func (b *bucket) withdraw(s *sleeper) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if s.claimed {
		return false
	}
	i := slices.Index(b.sleepers, s)
	b.sleepers = slices.Delete(b.sleepers, i, i+1)
	return true
}

// WakeOne wakes the longest sleeper on addr. Before that, with the queue still
// locked, it gives decide that sleeper's token, or nil if there is none, and says
// whether anyone is left in the bucket.
func WakeOne(addr unsafe.Pointer, decide func(token any, more bool)) {
	b := bucketOf(addr)
	b.mu.Lock()
	i := slices.IndexFunc(b.sleepers, func(s *sleeper) bool { return s.addr == addr })
	if i < 0 {
		decide(nil, false)
		b.mu.Unlock()
		return
	}
	first := b.sleepers[i]
	first.claimed = true
	b.sleepers = slices.Delete(b.sleepers, i, i+1)
	decide(first.token, len(b.sleepers) > 0)
	b.mu.Unlock()
	first.bell <- struct{}{}
}

// WakeAll wakes every sleeper on addr.
func WakeAll(addr unsafe.Pointer) {
	var taken []*sleeper
	b := bucketOf(addr)
	b.mu.Lock()
	b.sleepers = slices.DeleteFunc(b.sleepers, func(s *sleeper) bool {
		if s.addr == addr {
			s.claimed = true
			taken = append(taken, s)
		}
		return s.addr == addr
	})
	b.mu.Unlock()
	for _, s := range taken {
		s.bell <- struct{}{}
	}
}
