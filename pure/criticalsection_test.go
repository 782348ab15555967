package pure_test

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// A trio is three mutexes in address order.
type trio struct{ a, b, c pure.Mutex }

// held names those that are locked.
func (m *trio) held() (names string) {
	for i, mutex := range []*pure.Mutex{&m.a, &m.b, &m.c} {
		if mutex.IsLocked() {
			names += "abc"[i : i+1]
		}
	}
	return names
}

func TestSections(t *testing.T) {
	bubble(t, "only the innermost resumes", func(t *testing.T) {
		var m trio
		var thread pure.Thread
		var outer, inner pure.CriticalSection
		outer.Begin2(&thread, &m.c, &m.a)
		inner.Begin(&thread, &m.b)
		assert.Equal(t, "abc", m.held())
		assert.Panics(t, func() {
			thread.Detach(func() {
				assert.Empty(t, m.held())
				panic("boom")
			})
		})
		assert.Equal(t, "b", m.held())
		inner.End(&thread)
		assert.Equal(t, "ac", m.held())
		outer.End(&thread)
		assert.Empty(t, m.held())
	})
	bubble(t, "a mutex nests in itself", func(t *testing.T) {
		var m trio
		var thread pure.Thread
		var outer, inner pure.CriticalSection
		outer.Begin2(&thread, &m.a, &m.b)
		inner.Begin2(&thread, &m.a, &m.a)
		assert.Equal(t, "a", m.held())
		inner.End(&thread)
		assert.Equal(t, "ab", m.held())
		outer.End(&thread)
		assert.Zero(t, m.a.Bits()|m.b.Bits())
	})
	bubble(t, "the lower address is locked first and kept", func(t *testing.T) {
		var m trio
		var thread pure.Thread
		var section pure.CriticalSection
		m.c.Lock()
		w := run(func() { section.Begin2(&thread, &m.c, &m.a) })
		assert.Equal(t, "ac", m.held())
		m.c.Unlock()
		w.returned(t)
		section.End(&thread)
		assert.Empty(t, m.held())
	})
}

func TestBlockingAsAThreadSuspendsItsSections(t *testing.T) {
	for _, b := range blockers {
		if b.as == nil {
			continue
		}
		bubble(t, b.name, func(t *testing.T) {
			var m pure.Mutex
			var thread pure.Thread
			var section pure.CriticalSection
			l := newLocks()
			release := b.hold(l)
			section.Begin(&thread, &m)
			w := run(func() { b.as(t.Context(), l, &thread) })
			assert.True(t, w.blocked())
			assert.False(t, m.IsLocked())
			release()
			w.returned(t)
			assert.True(t, m.IsLocked())
			section.End(&thread)
		})
	}
}

func TestBlockingWithoutDetachKeepsTheSections(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m trio
		var e pure.Event
		var thread pure.Thread
		var section pure.CriticalSection
		m.b.Lock()
		section.Begin(&thread, &m.a)
		rival := run(m.a.Lock)
		e.WaitTimedAs(&thread, time.Second, false)
		m.b.LockTimedAs(&thread, time.Second, 0)
		pure.ParkIfEqualAs(&thread, new(uint32), 0, time.Second, nil, false)
		assert.True(t, rival.blocked())
		section.End(&thread)
		rival.returned(t)
	})
}

func TestSectionMisuse(t *testing.T) {
	const begin, begin2, end = "CriticalSection.Begin", "CriticalSection.Begin2", "CriticalSection.End"
	var m trio
	var thread pure.Thread
	var outer, inner, spare pure.CriticalSection
	outer.Begin(&thread, &m.a)
	inner.Begin(&thread, &m.b)

	assertMisuse(t, begin, misuse.NilThread, func() { spare.Begin(nil, &m.c) })
	assertMisuse(t, begin, misuse.NilMutex, func() { spare.Begin(&thread, nil) })
	assertMisuse(t, begin2, misuse.NilMutex, func() { spare.Begin2(&thread, &m.c, nil) })
	assertMisuse(t, begin, misuse.AlreadyBegun, func() { outer.Begin(&thread, &m.c) })
	assertMisuse(t, end, misuse.NotInnermost, func() { outer.End(&thread) })
	assertMisuse(t, end, misuse.NotInnermost, func() { spare.End(&thread) })
	assertMisuse(t, end, misuse.NotInnermost, func() { inner.End(new(pure.Thread)) })
	assertMisuse(t, "Thread.Resume", misuse.NotDetached, thread.Resume)
	assertMisuse(t, "Thread.Resume", misuse.NilThread, (*pure.Thread)(nil).Resume)
	assertMisuse(t, "Thread.Detach", misuse.NilFunction, func() { thread.Detach(nil) })
	assert.Equal(t, "ab", m.held())

	m.a.Unlock()
	assertMisuse(t, "Thread.Suspend", misuse.SectionRobbed, thread.Suspend)
	assertMisuse(t, "Mutex.Lock", misuse.SectionRobbed, func() { m.c.LockAs(&thread) })
	assertMisuse(t, end, misuse.SectionRobbed, func() { inner.End(&thread) })
	assert.Equal(t, "b", m.held())
	m.a.Lock()

	thread.Suspend()
	assertMisuse(t, "Thread.Suspend", misuse.Detached, thread.Suspend)
	assertMisuse(t, begin, misuse.Detached, func() { spare.Begin(&thread, &m.c) })
	assertMisuse(t, end, misuse.Detached, func() { inner.End(&thread) })
	thread.Resume()
	inner.End(&thread)
	outer.End(&thread)
	assert.Empty(t, m.held())
}

// Sections nest at random, in orders that would deadlock plain locks.
func TestSectionStress(t *testing.T) {
	const goroutines, depth = 6, 3
	var mutexes [4]pure.Mutex
	var rooms [len(mutexes)]occupancy
	rounds := scaled(2000)
	watch.All(t, goroutines, func(g int) {
		rng := rand.New(rand.NewPCG(1, uint64(g)))
		var thread pure.Thread
		var nest func(left int)
		nest = func(left int) {
			var section pure.CriticalSection
			i, j := rng.IntN(len(mutexes)), rng.IntN(len(mutexes))
			section.Begin2(&thread, &mutexes[i], &mutexes[j])
			rooms[i].visit()
			if left > 1 {
				nest(left - 1)
			} else if i == j {
				thread.Detach(func() {})
			}
			rooms[j].visit()
			section.End(&thread)
		}
		for range rounds {
			nest(depth)
		}
	})
	visits := 0
	for i, room := range rooms {
		visits += room.visits
		assert.Zero(t, room.overlaps)
		assert.Zero(t, mutexes[i].Bits())
	}
	assert.Equal(t, goroutines*rounds*depth*2, visits)
}
