package outsider

import "sync/atomic"

// A RawMutex needs no parking lot: it keeps its own stack of sleepers.
type RawMutex struct{ state atomic.Pointer[rawState] }

// A rawState never changes. Nil is free, with no sleeper.
type rawState struct {
	locked bool
	top    *rawSleeper
}

type rawSleeper struct {
	below *rawSleeper
	bell  chan struct{}
}

func (r *RawMutex) load() (*rawState, rawState) {
	if state := r.state.Load(); state != nil {
		return state, *state
	}
	return nil, rawState{}
}

// Lock takes r.
func (r *RawMutex) Lock() {
	for {
		old, state := r.load()
		if !state.locked {
			if r.state.CompareAndSwap(old, &rawState{true, state.top}) {
				return
			}
			continue
		}
		me := &rawSleeper{state.top, make(chan struct{})}
		if r.state.CompareAndSwap(old, &rawState{true, me}) {
			<-me.bell
		}
	}
}

// Unlock releases r, and wakes the latest sleeper.
func (r *RawMutex) Unlock() {
	for {
		old, state := r.load()
		if !state.locked {
			panic("outsider: unlock of a free RawMutex")
		}
		var next *rawState
		if state.top != nil {
			next = &rawState{top: state.top.below}
		}
		if r.state.CompareAndSwap(old, next) {
			if state.top != nil {
				close(state.top.bell)
			}
			return
		}
	}
}

// Bits returns 1 if r is locked, plus 8, for an address, if it has sleepers.
func (r *RawMutex) Bits() (bits uintptr) {
	_, state := r.load()
	if state.locked {
		bits |= held
	}
	if state.top != nil {
		bits |= 8
	}
	return bits
}
