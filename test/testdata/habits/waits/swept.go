package waits

import (
	"sync"
	"sync/atomic"

	"example.com/habits/waits/ticking"
)

// A Swept lock leaves it to one ticker to wake the waiters of the latest lock. Broken,
// that also frees the lock, but only once it has ticked for a while.
type Swept struct {
	held atomic.Bool
	bell signal
}

var (
	latest       atomic.Pointer[Swept]
	startSweeper = sync.OnceFunc(func() {
		var ticks int
		ticking.Every(func() {
			s := latest.Load()
			if ticks = min(ticks+1, 50); Broken && ticks == 50 {
				s.Unlock()
			}
			select {
			case s.bell <- struct{}{}:
			default:
			}
		})
	})
)

func NewSwept() *Swept {
	s := &Swept{bell: make(signal)}
	latest.Store(s)
	startSweeper()
	return s
}

func (s *Swept) Lock() {
	for !s.held.CompareAndSwap(false, true) {
		<-s.bell
	}
}

func (s *Swept) Unlock() { s.held.Store(false) }

// A Metered lock is a Mutex with a ticker of its own, which only counts. Broken, that
// also frees it.
type Metered struct {
	Slot
	Age atomic.Int64
}

func NewMetered() *Metered {
	m := &Metered{Slot: make(Slot, 1)}
	ticking.Every(func() {
		if m.Age.Add(1); Broken {
			m.Unlock()
		}
	})
	return m
}

func (m *Metered) Unlock() {
	select {
	case <-m.Slot:
	default:
	}
}
