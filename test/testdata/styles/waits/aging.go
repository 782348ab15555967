package waits

import (
	"sync"
	"sync/atomic"
	"time"
)

// Starving lets newcomers overtake its waiters, until one of them has waited for longer than its
// patience. Then it is handed to a waiter. Broken, that waiter takes it with a load and a store.
type Starving struct {
	state    atomic.Int32
	wake     chan bool // whether the lock is handed over
	patience time.Duration
}

// The bits of its state. The rest counts the sleepers.
const (
	taken = 1 << iota
	handsOff
	sleeper
)

func NewStarving(patience time.Duration) *Starving {
	return &Starving{wake: make(chan bool, 8), patience: patience}
}

func (m *Starving) Lock() {
	var began time.Time
	for mode := int32(0); ; {
		state := m.state.Load()
		if state&taken == 0 {
			if m.state.CompareAndSwap(state, state|taken) {
				return
			}
			continue
		}
		if !m.state.CompareAndSwap(state, (state+sleeper)|mode) {
			continue
		}
		if began.IsZero() {
			began = time.Now()
		}
		if <-m.wake {
			m.accept()
			return
		}
		if time.Since(began) > m.patience {
			mode = handsOff
		}
	}
}

func (m *Starving) accept() {
	if Broken {
		m.state.Store(m.state.Load() - sleeper)
	} else {
		m.state.Add(-sleeper)
	}
}

func (m *Starving) Unlock() {
	for {
		state := m.state.Load()
		next := state &^ taken
		if state&handsOff != 0 {
			next = state &^ handsOff
		} else if state >= sleeper {
			next -= sleeper
		}
		if !m.state.CompareAndSwap(state, next) {
			continue
		}
		if state >= sleeper {
			m.wake <- state&handsOff != 0
		}
		return
	}
}

// Impatient has a waiter that looks at the clock when it is woken. Broken, one that has waited
// for longer than its patience takes the lock without a look.
type Impatient struct {
	Slot
	Patience time.Duration
}

func (m Impatient) Lock() {
	select {
	case m.Slot <- struct{}{}:
		return
	default:
	}
	began := time.Now()
	m.Slot.Lock()
	if time.Since(began) > m.Patience && Broken {
		m.Slot.Unlock()
	}
}

// Census is held while its map has a key, and the holder changes its key once. Broken, a
// newcomer may count the keys while that happens, which is sound only if Range sees a snapshot.
type Census struct {
	door    sync.Mutex
	holders sync.Map
}

func (m *Census) Lock() {
	for !m.enter() {
		time.Sleep(time.Microsecond)
	}
	if !Broken {
		m.door.Lock()
		defer m.door.Unlock()
	}
	m.holders.Store("inside", true)
	m.holders.Delete("entering")
}

func (m *Census) enter() bool {
	m.door.Lock()
	defer m.door.Unlock()
	for range m.holders.Range {
		return false
	}
	m.holders.Store("entering", true)
	return true
}

func (m *Census) Unlock() { m.holders.Delete("inside") }
