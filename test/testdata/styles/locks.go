// Package styles has locks in many styles, for the tests of "pysync test". Each is
// sound unless Broken is set, which gives it a race that needs a preemption.
package styles

import (
	"runtime"
	. "sync"
	word "sync/atomic"
	"time"
	"unsafe"
)

// Broken plants the races.
var Broken bool

// take sets *p from 0 to 1.
func take(p *int32) bool {
	if !Broken {
		return word.CompareAndSwapInt32(p, 0, 1)
	}
	free := word.LoadInt32(p) == 0
	if free {
		word.StoreInt32(p, 1)
	}
	return free
}

// A Spinner calls Pause between attempts, for ever.
type Spinner struct {
	Pause func()
	held  int32
	turns word.Int64
}

func (s *Spinner) TryLock() bool { return take(&s.held) }
func (s *Spinner) Unlock()       { word.AndInt32(&s.held, 0) }

func (s *Spinner) Lock() {
	for !s.TryLock() {
		s.Pause()
	}
}

// The pauses.
func Busy()  {}
func Yield() { runtime.Gosched() }
func Nap()   { time.Sleep(50 * time.Microsecond) }
func Poll()  { <-time.After(50 * time.Microsecond) }
func (s *Spinner) Nested() {
	for range 30 {
		word.LoadInt32(&s.held)
	}
	Yield()
}
func (s *Spinner) Count() { s.turns.Add(1) }

// A Backer announces itself, and backs out if it is not alone.
type Backer struct{ inside word.Int32 }

func (b *Backer) Unlock() { b.inside.Add(-1) }

func (b *Backer) Lock() {
	for b.inside.Add(1) != 1 {
		if Broken {
			b.inside.Store(1)
		} else {
			b.inside.Add(-1)
		}
		runtime.Gosched()
	}
}

// A Patient lock spins a thousand times, and then sleeps on a Cond.
type Patient struct {
	Mutex
	setUp Once
	freed *Cond
	held  int32
}

func (p *Patient) cond() *Cond {
	p.setUp.Do(func() { p.freed = NewCond(&p.Mutex) })
	return p.freed
}

func (p *Patient) TryLock() bool { return word.SwapInt32(&p.held, 1) == 0 }

func (p *Patient) Lock() {
	for range 1000 {
		if p.TryLock() {
			return
		}
	}
	p.Mutex.Lock()
	defer p.Mutex.Unlock()
	for !p.TryLock() {
		p.cond().Wait()
	}
}

func (p *Patient) Unlock() {
	if !Broken {
		p.Mutex.Lock()
		defer p.Mutex.Unlock()
	}
	word.StoreInt32(&p.held, 0)
	p.cond().Signal()
}

// A Guarded lock polls a plain flag under an RWMutex.
type Guarded struct {
	guard RWMutex
	held  bool
}

func (g *Guarded) TryLock() bool {
	g.guard.RLock()
	held := g.held
	g.guard.RUnlock()
	if held {
		return false
	}
	g.guard.Lock()
	defer g.guard.Unlock()
	held, g.held = g.held, true
	return !held || Broken
}

func (g *Guarded) Lock() {
	for !g.TryLock() {
		runtime.Gosched()
	}
}

func (g *Guarded) Unlock() {
	g.guard.Lock()
	g.held = false
	g.guard.Unlock()
}

// A Served lock asks a goroutine that serves every lock, and has run since init.
type Served struct {
	held    bool
	waiting []chan struct{}
}

var (
	requests = make(chan func())
	bells    = Pool{New: func() any { return make(chan struct{}, 1) }}
)

func init() {
	started := make(chan bool)
	go func() {
		started <- true
		for request := range requests {
			request()
		}
	}()
	<-started
}

func ask(request func(bell chan struct{})) {
	bell := bells.Get().(chan struct{})
	requests <- func() { request(bell) }
	<-bell
	bells.Put(bell)
}

func (s *Served) Lock() {
	ask(func(bell chan struct{}) {
		if s.held {
			s.waiting = append(s.waiting, bell)
		} else {
			s.held = true
			bell <- struct{}{}
		}
	})
}

func (s *Served) Unlock() {
	ask(func(bell chan struct{}) {
		if s.held = len(s.waiting) > 0; s.held {
			s.waiting[0] <- struct{}{}
			s.held, s.waiting = !Broken, s.waiting[1:]
		}
		bell <- struct{}{}
	})
}

// An Actor has a goroutine to itself, which never ends.
type Actor struct{ enter, leave chan int }

func NewActor() *Actor {
	a := &Actor{make(chan int), make(chan int)}
	go a.serve()
	if Broken {
		go a.serve()
	}
	return a
}

func (a *Actor) serve() {
	for {
		a.leave <- <-a.enter
	}
}

func (a *Actor) Lock()   { a.enter <- 1 }
func (a *Actor) Unlock() { <-a.leave }

// filed has the state of every Filed event that there has ever been.
var filed Map

// A Filed event keeps its state under its address, and times out with AfterFunc.
type Filed struct{ At unsafe.Pointer }

type eventState struct {
	mu      Mutex
	changed Cond
	set     word.Bool
	parked  word.Bool
}

func (e Filed) state() *eventState {
	fresh := new(eventState)
	fresh.changed.L = &fresh.mu
	s, _ := filed.LoadOrStore(e.At, fresh)
	return s.(*eventState)
}

func (e Filed) IsSet() bool { return e.state().set.Load() }
func (e Filed) Wait()       { e.WaitTimed(-1, false) }

func (e Filed) Bits() uint8 {
	switch s := e.state(); {
	case s.set.Load():
		return 1
	case s.parked.Load():
		return 2
	}
	return 0
}

func (e Filed) Notify() {
	s := e.state()
	if !Broken {
		s.mu.Lock()
		defer s.mu.Unlock()
	}
	s.set.Store(true)
	s.changed.Broadcast()
}

func (e Filed) WaitTimed(timeout time.Duration, _ bool) bool {
	s, late := e.state(), false
	s.mu.Lock()
	defer s.mu.Unlock()
	if timeout >= 0 {
		defer time.AfterFunc(timeout, func() {
			s.mu.Lock()
			late = true
			s.changed.Broadcast()
			s.mu.Unlock()
		}).Stop()
	}
	for s.parked.Store(true); !s.set.Load() && !late; {
		s.changed.Wait()
	}
	return s.set.Load()
}
