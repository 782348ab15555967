// Package port has broken locks. Saved replay ids are schedules of this very text: do not edit it.
package port

import (
	"context"
	"sync"
	"testing"

	"github.com/pysync/pysync/conformance"
)

// gate prefers writers. One that gives up does not wake the readers behind it.
type gate struct {
	mu               sync.Mutex
	changed          chan struct{}
	readers, writers int
	writing          bool
	trusting         bool // a writer does not look again after it is woken
}

func (g *gate) await(done <-chan struct{}) bool {
	changed := g.changed
	g.mu.Unlock()
	defer g.mu.Lock()
	select {
	case <-changed:
		return true
	case <-done:
		return false
	}
}

func (g *gate) release(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
	close(g.changed)
	g.changed = make(chan struct{})
}

func (g *gate) LockContext(ctx context.Context) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.writers++
	defer func() { g.writers-- }()
	for g.writing || g.readers > 0 {
		if !g.await(ctx.Done()) {
			return ctx.Err()
		}
		if g.trusting {
			break
		}
	}
	g.writing = true
	return nil
}

func (g *gate) RLock() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for g.writing || g.writers > 0 {
		g.await(nil)
	}
	g.readers++
}

func (g *gate) Lock()    { _ = g.LockContext(context.Background()) }
func (g *gate) Unlock()  { g.release(func() { g.writing = false }) }
func (g *gate) RUnlock() { g.release(func() { g.readers-- }) }

func search(t *testing.T, trusting bool, program string) {
	port := conformance.Port{Name: "saved", Locker: func() sync.Locker {
		return &gate{changed: make(chan struct{}), trusting: trusting}
	}}
	conformance.Test(t, port, conformance.Options{Only: []string{"search/" + program}})
}

func TestGivesUp(t *testing.T) { search(t, false, "context/rw-writer-gives-up") }
func TestMix(t *testing.T)     { search(t, true, "mix/mutex+spin/twice-twice-twice") }
func TestRandom(t *testing.T)  { search(t, true, "random/mutex/3") }
