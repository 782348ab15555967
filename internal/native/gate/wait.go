package gate

import (
	"container/list"
	"time"
)

// A turn starts well above the mutex's 1 ms, so that it can end in a hand-off,
// and doubles until it outlasts the holders.
const (
	firstSlice = 4 * time.Millisecond
	lastSlice  = time.Second
)

// A Request describes a wait for which Enter had no seat.
type Request struct {
	Key     Key
	Timeout time.Duration   // negative for none
	Cancel  <-chan struct{} // may be nil

	// Try attempts the operation without blocking, and reports success.
	Try func() bool
	// Ready reports whether Try is worth calling. It must only read memory.
	Ready func() bool
	// Block, if not nil, does the operation in C within a timeout, and reports
	// success. It also gives up when Cancel is closed.
	Block func(timeout time.Duration) bool
	// TakesTurns says that Block obeys a timeout that Timeout did not ask for.
	TakesTurns bool
}

type grant uint8

const (
	nothing grant = iota
	seat
	turn
)

type waiter struct {
	Request
	signal chan struct{}

	// The rest is guarded by mu.
	inLine, inHeads, inWantSeat, inWantTurn *list.Element
	granted                                 grant
}

// Wait performs r, and reports whether it succeeded before it timed out or was
// cancelled. The waiters of one line take up their tries in order of arrival.
func Wait(r Request) bool {
	var expired <-chan time.Time
	if r.Timeout >= 0 {
		timer := time.NewTimer(r.Timeout)
		defer timer.Stop()
		expired = timer.C
	}
	limit := StartTimeout(r.Timeout)
	w := join(r)
	defer w.giveBack()
	defer w.leaveLine()

	for slice := firstSlice; ; {
		select {
		case <-w.signal: // only ever sent to a head
		case <-expired:
			return false
		case <-r.Cancel:
			return false
		}
		if r.Try() {
			return true
		}
		switch w.claim() {
		case seat:
			w.leaveLine()
			return r.Block(limit.Left())
		case turn:
			length := slice
			if left := limit.Left(); left >= 0 {
				length = min(length, left)
			}
			if r.Block(length) {
				return true
			}
			slice = min(2*slice, lastSlice)
			w.giveBack()
			w.wake()
		}
	}
}

func join(r Request) *waiter {
	w := &waiter{Request: r, signal: make(chan struct{}, 1)}
	mu.Lock()
	defer mu.Unlock()
	line := lines[r.Key]
	if line == nil {
		line = list.New()
		lines[r.Key] = line
		w.wake()
	}
	w.inLine = line.PushBack(w)
	waiting.Add(1)
	if !polling {
		polling = true
		go poll()
	}
	return w
}

// claim returns what w has been given. If nothing, w is put down for it.
func (w *waiter) claim() grant {
	mu.Lock()
	defer mu.Unlock()
	if w.granted == nothing && w.inHeads == nil {
		w.inHeads = heads.PushBack(w)
		if w.Block != nil {
			w.inWantSeat = wantSeat.PushBack(w)
		}
		if w.TakesTurns {
			w.inWantTurn = wantTurn.PushBack(w)
		}
		dealOut()
	}
	return w.granted
}

// leaveLine passes the head's place on. It may be called twice.
func (w *waiter) leaveLine() {
	mu.Lock()
	defer mu.Unlock()
	if w.inLine == nil {
		return
	}
	w.unlist()
	line := lines[w.Key]
	wasHead := line.Front() == w.inLine
	line.Remove(w.inLine)
	w.inLine = nil
	waiting.Add(-1)
	if line.Len() == 0 {
		delete(lines, w.Key)
	} else if wasHead {
		line.Front().Value.(*waiter).wake()
	}
}

// giveBack returns w's seat or turn, if it has one.
func (w *waiter) giveBack() {
	mu.Lock()
	defer mu.Unlock()
	switch w.granted {
	case nothing:
		return
	case seat:
		seated.Add(-1)
	case turn:
		turnsUsed--
	}
	w.granted = nothing
	dealOut()
}

func (w *waiter) give(g grant) {
	w.unlist()
	w.granted = g
	w.wake()
}

func (w *waiter) unlist() {
	if w.inHeads != nil {
		heads.Remove(w.inHeads)
	}
	if w.inWantSeat != nil {
		wantSeat.Remove(w.inWantSeat)
	}
	if w.inWantTurn != nil {
		wantTurn.Remove(w.inWantTurn)
	}
	w.inHeads, w.inWantSeat, w.inWantTurn = nil, nil, nil
}

func (w *waiter) wake() {
	select {
	case w.signal <- struct{}{}:
	default:
	}
}
