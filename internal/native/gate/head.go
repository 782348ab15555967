package gate

import (
	"container/list"
	"time"

	"github.com/pysync/pysync/internal/core/line"
)

// A turn starts well above the mutex's 1 ms, so that it can end in a hand-off,
// and doubles until it outlasts the holders.
const (
	firstSlice = 4 * time.Millisecond
	lastSlice  = time.Second
)

type grant uint8

const (
	nothing grant = iota
	seat
	turn
)

// A head is a member of a line that is due to go to C, and has no seat.
type head struct {
	Request
	signal chan struct{}

	// The rest is guarded by mu.
	inWantSeat, inWantTurn *list.Element
	granted                grant
}

// awaitSeat keeps trying the lock. If it returns Due, the caller has a seat.
func awaitSeat(r Request, limit Timeout, try Try, block Block) line.Outcome {
	var expired <-chan time.Time
	if left := limit.Left(); left >= 0 {
		timer := time.NewTimer(left)
		defer timer.Stop()
		expired = timer.C
	}
	h := newHead(r)
	defer h.resign()

	for slice := firstSlice; !try(true); {
		switch h.claim(block != nil) {
		case seat:
			return line.Due
		case turn:
			length := slice
			if left := limit.Left(); left >= 0 {
				length = min(length, left)
			}
			if block(length) {
				return line.Won
			}
			slice = min(2*slice, lastSlice)
			h.giveBack()
			h.wake()
		}
		select {
		case <-h.signal:
		case <-expired:
			return line.GaveUp
		case <-r.Cancel:
			return line.GaveUp
		}
	}
	return line.Won
}

func newHead(r Request) *head {
	h := &head{Request: r, signal: make(chan struct{}, 1)}
	mu.Lock()
	defer mu.Unlock()
	heads[r.Lock] = h
	waiting.Store(int32(len(heads)))
	if !polling {
		polling = true
		go poll()
	}
	return h
}

// claim returns what h has been given. If nothing, h is put down for it. A seat is
// the caller's from then on.
func (h *head) claim(blocks bool) grant {
	mu.Lock()
	defer mu.Unlock()
	if blocks && h.granted == nothing && h.inWantSeat == nil {
		h.inWantSeat = wantSeat.PushBack(h)
		if h.TakesTurns {
			h.inWantTurn = wantTurn.PushBack(h)
		}
		dealOut()
	}
	granted := h.granted
	if granted == seat {
		h.granted = nothing
	}
	return granted
}

func (h *head) resign() {
	mu.Lock()
	h.unlist()
	delete(heads, h.Lock)
	waiting.Store(int32(len(heads)))
	mu.Unlock()
	h.giveBack()
}

// giveBack returns h's turn, or a seat that it has not claimed.
func (h *head) giveBack() {
	mu.Lock()
	defer mu.Unlock()
	switch h.granted {
	case nothing:
		return
	case seat:
		seated.Add(-1)
	case turn:
		turnsUsed--
	}
	h.granted = nothing
	dealOut()
}

func (h *head) give(g grant) {
	h.unlist()
	h.granted = g
	h.wake()
}

func (h *head) unlist() {
	if h.inWantSeat != nil {
		wantSeat.Remove(h.inWantSeat)
	}
	if h.inWantTurn != nil {
		wantTurn.Remove(h.inWantTurn)
	}
	h.inWantSeat, h.inWantTurn = nil, nil
}

func (h *head) wake() {
	select {
	case h.signal <- struct{}{}:
	default:
	}
}
