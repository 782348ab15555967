package bench

import (
	"sync"
	"testing"
	"unsafe"

	"github.com/puzpuzpuz/xsync/v4"
	"golang.org/x/sync/semaphore"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/futex"
	"github.com/pysync/pysync/pure"
)

// Each lock has its own copy of the turn, so that its fast paths inline.

func syncTurn(*testing.B) turn {
	g := new(guarded[sync.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func pureTurn(*testing.B) turn {
	g := new(guarded[pure.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func compiledTurn(*testing.B) turn {
	g := new(guarded[pysync.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func futexTurn(*testing.B) turn {
	g := new(guarded[futex.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func handleTurn(b *testing.B) turn {
	g := new(guarded[uint8])
	h := reference(b).MutexAt(unsafe.Pointer(&g.lock))
	return turn{func(m *member) {
		h.Lock()
		m.inside(&g.count)
		h.Unlock()
	}, &g.count}
}

func channelTurn(*testing.B) turn {
	g := new(guarded[struct{}])
	c := make(chan struct{}, 1)
	return turn{func(m *member) {
		c <- struct{}{}
		m.inside(&g.count)
		<-c
	}, &g.count}
}

func selectTurn(*testing.B) turn {
	g := new(guarded[struct{}])
	c := make(chan struct{}, 1)
	return turn{func(m *member) {
		select {
		case c <- struct{}{}:
			m.inside(&g.count)
			<-c
		case <-m.ctx.Done():
		}
	}, &g.count}
}

func semaphoreTurn(*testing.B) turn {
	g := new(guarded[struct{}])
	s := semaphore.NewWeighted(1)
	return turn{func(m *member) {
		if s.Acquire(m.ctx, 1) == nil {
			m.inside(&g.count)
			s.Release(1)
		}
	}, &g.count}
}

func pureContextTurn(*testing.B) turn {
	g := new(guarded[pure.Mutex])
	return turn{func(m *member) {
		if g.lock.LockContext(m.ctx) == nil {
			m.inside(&g.count)
			g.lock.Unlock()
		}
	}, &g.count}
}

func compiledContextTurn(*testing.B) turn {
	g := new(guarded[pysync.Mutex])
	return turn{func(m *member) {
		if g.lock.LockContext(m.ctx) == nil {
			m.inside(&g.count)
			g.lock.Unlock()
		}
	}, &g.count}
}

func syncRWTurn(*testing.B) turn {
	g := new(guarded[sync.RWMutex])
	return turn{func(m *member) {
		if m.writes() {
			g.lock.Lock()
			m.inside(&g.count)
			g.lock.Unlock()
			return
		}
		g.lock.RLock()
		m.read(g.count)
		g.lock.RUnlock()
	}, &g.count}
}

func pureRWTurn(*testing.B) turn {
	g := new(guarded[pure.RWMutex])
	return turn{func(m *member) {
		if m.writes() {
			g.lock.Lock()
			m.inside(&g.count)
			g.lock.Unlock()
			return
		}
		g.lock.RLock()
		m.read(g.count)
		g.lock.RUnlock()
	}, &g.count}
}

func biasedTurn(*testing.B) turn {
	g := new(guarded[struct{}])
	rb := xsync.NewRBMutex()
	return turn{func(m *member) {
		if m.writes() {
			rb.Lock()
			m.inside(&g.count)
			rb.Unlock()
			return
		}
		token := rb.RLock()
		m.read(g.count)
		rb.RUnlock(token)
	}, &g.count}
}
