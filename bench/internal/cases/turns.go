package cases

import (
	"sync"
	"unsafe"

	"github.com/puzpuzpuz/xsync/v4"
	"golang.org/x/sync/semaphore"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/futex"
	"github.com/pysync/pysync/pure"
)

// Each lock has its own copy of the turn, so that its fast paths inline.

func syncTurn(Env) turn {
	g := new(guarded[sync.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func pureTurn(Env) turn {
	g := new(guarded[pure.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func compiledTurn(Env) turn {
	g := new(guarded[pysync.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func futexTurn(Env) turn {
	g := new(guarded[futex.Mutex])
	return turn{func(m *member) {
		g.lock.Lock()
		m.inside(&g.count)
		g.lock.Unlock()
	}, &g.count}
}

func handleTurn(env Env) turn {
	g := new(guarded[uint8])
	h := env.Reference.MutexAt(unsafe.Pointer(&g.lock))
	return turn{func(m *member) {
		h.Lock()
		m.inside(&g.count)
		h.Unlock()
	}, &g.count}
}

func channelTurn(Env) turn {
	g := new(guarded[struct{}])
	c := make(chan struct{}, 1)
	return turn{func(m *member) {
		c <- struct{}{}
		m.inside(&g.count)
		<-c
	}, &g.count}
}

func selectTurn(Env) turn {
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

func semaphoreTurn(Env) turn {
	g := new(guarded[struct{}])
	s := semaphore.NewWeighted(1)
	return turn{func(m *member) {
		if s.Acquire(m.ctx, 1) == nil {
			m.inside(&g.count)
			s.Release(1)
		}
	}, &g.count}
}

func pureContextTurn(Env) turn {
	g := new(guarded[pure.Mutex])
	return turn{func(m *member) {
		if g.lock.LockContext(m.ctx) == nil {
			m.inside(&g.count)
			g.lock.Unlock()
		}
	}, &g.count}
}

func compiledContextTurn(Env) turn {
	g := new(guarded[pysync.Mutex])
	return turn{func(m *member) {
		if g.lock.LockContext(m.ctx) == nil {
			m.inside(&g.count)
			g.lock.Unlock()
		}
	}, &g.count}
}

func syncRWTurn(writes func(*member) bool) turn {
	g := new(guarded[sync.RWMutex])
	return turn{func(m *member) {
		if writes(m) {
			g.lock.Lock()
			m.inside(&g.count)
			g.lock.Unlock()
			return
		}
		g.lock.RLock()
		m.x += uint64(g.count)
		g.lock.RUnlock()
	}, &g.count}
}

func pureRWTurn(writes func(*member) bool) turn {
	g := new(guarded[pure.RWMutex])
	return turn{func(m *member) {
		if writes(m) {
			g.lock.Lock()
			m.inside(&g.count)
			g.lock.Unlock()
			return
		}
		g.lock.RLock()
		m.x += uint64(g.count)
		g.lock.RUnlock()
	}, &g.count}
}

func biasedTurn(writes func(*member) bool) turn {
	g := new(guarded[struct{}])
	rb := xsync.NewRBMutex()
	return turn{func(m *member) {
		if writes(m) {
			rb.Lock()
			m.inside(&g.count)
			rb.Unlock()
			return
		}
		token := rb.RLock()
		m.x += uint64(g.count)
		rb.RUnlock(token)
	}, &g.count}
}
