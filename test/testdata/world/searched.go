// Package world has small locks that reach what they share in roundabout ways. Those
// in this file can be searched. Each is sound unless Broken is set.
package world

import (
	"container/list"
	"context"
	"errors"
	"expvar"
	"fmt"
	"io"
	"iter"
	"log"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	uber "go.uber.org/atomic"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Broken puts a fault into each lock.
var Broken bool

// A Flag is an atomic boolean.
type Flag interface {
	Load() bool
	Store(bool)
	CompareAndSwap(old, v bool) bool
}

// Boxed has a dependency's atomic behind an interface, beside a standard one.
type Boxed struct {
	held  Flag
	calls atomic.Int64
}

func NewBoxed() *Boxed { return &Boxed{held: new(uber.Bool)} }

func (b *Boxed) Lock() {
	if b.calls.Add(1); Broken {
		for b.held.Load() {
			runtime.Gosched()
		}
		b.held.Store(true)
		return
	}
	for !b.held.CompareAndSwap(false, true) {
		runtime.Gosched()
	}
}

func (b *Boxed) Unlock() { b.held.Store(false) }

// Ticket calls a dependency directly, once through an embedded field.
type Ticket struct {
	uber.Uint32
	serving uber.Uint32
}

func (t *Ticket) Lock() {
	var mine uint32
	if Broken {
		mine = t.Load()
		t.Store(mine + 1)
	} else {
		mine = t.Inc() - 1
	}
	for t.serving.Load() < mine {
		runtime.Gosched()
	}
}

func (t *Ticket) Unlock() { t.serving.Inc() }

// Weighted is a dependency's semaphore.
type Weighted struct{ *semaphore.Weighted }

func NewWeighted() Weighted { return Weighted{semaphore.NewWeighted(1)} }
func (w Weighted) Unlock()  { w.Release(1) }

func (w Weighted) Lock() {
	if w.Acquire(context.Background(), 1) == nil && Broken {
		w.Release(1)
		w.TryAcquire(1)
	}
}

// Grouped is served by goroutines that a dependency starts.
func Grouped() Table {
	var servers errgroup.Group
	enter, leave := make(chan int), make(chan int)
	for range 1 + bit(Broken) {
		servers.Go(func() error {
			for range enter {
				<-leave
			}
			return nil
		})
	}
	return Table{lock: func() { enter <- 0 }, unlock: func() { leave <- 0 }}
}

// Generic calls the methods of a type parameter.
type Generic[W any, P interface {
	*W
	Flag
}] struct{ word W }

func (g *Generic[W, P]) Unlock() { P(&g.word).Store(false) }

func (g *Generic[W, P]) Lock() {
	for !P(&g.word).CompareAndSwap(false, true) {
		if runtime.Gosched(); Broken {
			P(&g.word).Store(false)
		}
	}
}

// A Table has only function values: a method value, a method expression and closures.
type Table struct{ lock, unlock func() }

func NewTable() Table {
	var word Flag = new(uber.Bool)
	take, look, set := word.CompareAndSwap, Flag.Load, word.Store
	if Broken {
		take = func(_, _ bool) bool { defer set(true); return !look(word) }
	}
	return Table{
		lock: func() {
			for look(word) || !take(false, true) {
				runtime.Gosched()
			}
		},
		unlock: func() { set(false) },
	}
}

func (t Table) Lock()   { t.lock() }
func (t Table) Unlock() { t.unlock() }

// Iterated spins in an iterator.
type Iterated struct{ word atomic.Uint32 }

func (l *Iterated) whenFree() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for {
			if w := l.word.Load(); w%2 == 0 && !yield(w) {
				return
			}
			runtime.Gosched()
		}
	}
}

func (l *Iterated) Unlock() { l.word.Add(1) }

func (l *Iterated) Lock() {
	for w := range l.whenFree() {
		if Broken {
			l.word.Store(w + 1)
			return
		}
		if l.word.CompareAndSwap(w, w+1) {
			return
		}
	}
}

// Listed keeps its waiters in a list of the standard library.
type Listed struct {
	mu      sync.Mutex
	held    bool
	waiters list.List
}

func (l *Listed) Lock() {
	l.mu.Lock()
	if !l.held {
		l.held = true
		l.mu.Unlock()
		return
	}
	turn := make(chan struct{})
	l.waiters.PushBack(turn)
	l.mu.Unlock()
	<-turn
}

func (l *Listed) Unlock() {
	if !Broken {
		l.mu.Lock()
		defer l.mu.Unlock()
	}
	if first := l.waiters.Front(); first != nil {
		close(l.waiters.Remove(first).(chan struct{}))
	} else {
		l.held = false
	}
}

// Mapped is held while it is in a map.
type Mapped struct {
	mu    sync.Mutex
	held  map[string]bool
	calls atomic.Int32
}

func NewMapped() *Mapped { return &Mapped{held: map[string]bool{}} }

func (m *Mapped) try() bool {
	if m.calls.Load(); !Broken {
		m.mu.Lock()
		defer m.mu.Unlock()
	}
	if m.held["it"] {
		return false
	}
	m.held["it"] = true
	return true
}

func (m *Mapped) Lock() {
	for !m.try() {
		runtime.Gosched()
	}
}

func (m *Mapped) Unlock() {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.held, "it")
}

// Moved keeps its state in an element that no index names.
func Moved() Table {
	var mu sync.Mutex
	var calls atomic.Int32
	state := make([]bool, 1)
	try := func() bool {
		if calls.Load(); !Broken {
			mu.Lock()
			defer mu.Unlock()
		}
		for _, held := range state {
			if held {
				return false
			}
		}
		_ = append(state[:0], true)
		return true
	}
	return Table{
		lock: func() {
			for !try() {
				runtime.Gosched()
			}
		},
		unlock: func() {
			mu.Lock()
			defer mu.Unlock()
			copy(state, []bool{false})
		},
	}
}

// Wiped has a goroutine that clears a count now and then. Broken, it clears the word beside it too.
func Wiped() Table {
	words := make([]atomic.Uint32, 2)
	go func() {
		for range time.Tick(time.Millisecond) {
			clear(words[:1+bit(Broken)])
		}
	}()
	return Table{
		lock: func() {
			for words[1].Swap(1) != 0 {
				runtime.Gosched()
			}
		},
		unlock: func() { words[1].Store(0) },
	}
}

// Captured keeps its state in a local variable.
func Captured() Table {
	var mu sync.Mutex
	held, free := false, sync.NewCond(&mu)
	return Table{
		lock: func() {
			mu.Lock()
			for held {
				free.Wait()
			}
			held = !Broken
			mu.Unlock()
			if Broken {
				held = true
			}
		},
		unlock: func() {
			mu.Lock()
			defer mu.Unlock()
			held = false
			free.Broadcast()
		},
	}
}

// Drawn has a fault for one value of a random number, and sleeps for a random time.
type Drawn struct{ held atomic.Bool }

func (d *Drawn) Unlock() { d.held.Store(false) }

func (d *Drawn) Lock() {
	lucky := rand.IntN(3) == 2
	for d.held.Swap(true) && !(lucky && Broken) {
		spread := 1 + rand.Float64()
		time.Sleep(time.Duration(spread*1000) + rand.N(time.Microsecond))
	}
}

// Chatty does much with the standard library, and learns nothing by it.
type Chatty struct{ token chan struct{} }

var (
	quiet   = log.New(io.Discard, "", 0)
	takings = new(expvar.Int)
)

func NewChatty() Chatty {
	if Broken {
		return Chatty{make(chan struct{}, 2)}
	}
	return Chatty{make(chan struct{}, 1)}
}

func (c Chatty) Unlock() { <-c.token }

func (c Chatty) Lock() {
	var text strings.Builder
	err := fmt.Errorf("after %v: %w", time.Second, io.EOF)
	fmt.Fprint(&text, err.Error(), errors.Is(err, io.EOF))
	quiet.Print(strings.Map(func(r rune) rune { return r }, text.String()))
	takings.Add(1)
	if text.Len() == 0 && runtime.NumGoroutine() > 0 {
		panic("no schedule runs this line")
	}
	c.token <- struct{}{}
}
