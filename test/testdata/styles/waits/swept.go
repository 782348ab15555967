package waits

import (
	"sync"
	"sync/atomic"

	"example.com/styles/waits/ticking"
)

// A Swept lock leaves it to one ticker to wake the waiters of all locks. Broken,
// that also frees the latest lock, but only once it has ticked for a while.
type Swept struct{ held atomic.Bool }

var (
	sweep        = make(signal)
	latest       atomic.Pointer[Swept]
	startSweeper = sync.OnceFunc(func() {
		var ticks int
		ticking.Every(func() {
			if ticks = min(ticks+1, 50); Broken && ticks == 50 {
				latest.Load().Unlock()
			}
			select {
			case sweep <- struct{}{}:
			default:
			}
		})
	})
)

func NewSwept() *Swept {
	s := new(Swept)
	latest.Store(s)
	startSweeper()
	return s
}

func (s *Swept) Lock() {
	for !s.held.CompareAndSwap(false, true) {
		<-sweep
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
