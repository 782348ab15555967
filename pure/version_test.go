package pure_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/core/misuse"
	"github.com/pysync/pysync/pure"
)

func threadOf(t *testing.T, version string) *pure.Thread {
	thread := new(pure.Thread)
	require.NoError(t, thread.Follow(version))
	return thread
}

// skips reports whether a section on inner, inside one on a and b, keeps both from
// a rival who would be handed them.
func skips(t *testing.T, thread *pure.Thread, inner string) (skipped bool) {
	var m trio
	var outer, section pure.CriticalSection
	outer.Begin2(thread, &m.a, &m.b)
	rival := run(func() { m.a.Lock(); m.a.Unlock() })
	time.Sleep(time.Second)
	named := map[byte]*pure.Mutex{'a': &m.a, 'b': &m.b, 'c': &m.c}
	section.Begin2(thread, named[inner[0]], named[inner[1]])
	skipped = rival.blocked()
	section.End(thread)
	assert.Equal(t, "ab", m.held())
	outer.End(thread)
	rival.returned(t)
	assert.Empty(t, m.held())
	return skipped
}

func TestWhichSectionsAVersionSkips(t *testing.T) {
	for version, want := range map[string][]string{
		"3.13": nil, "3.14.0": {"aa"}, "3.14": {"aa", "bb", "ab", "ba"}, "3.15": {"aa", "bb", "ab", "ba"},
		"3.14.0+skip-second": {"aa", "bb"}, "3.14.0+skip-pair": {"aa", "ab", "ba"},
	} {
		bubble(t, version, func(t *testing.T) {
			var got []string
			for _, inner := range []string{"aa", "bb", "ab", "ba", "ac", "bc"} {
				if skips(t, threadOf(t, version), inner) {
					got = append(got, inner)
				}
			}
			assert.Equal(t, want, got)
		})
	}
}

func TestFollowIsTheDefaultOfThreads(t *testing.T) {
	assert.Equal(t, "3.13", pure.Following())
	require.NoError(t, pure.Follow("3.14.8"))
	defer func() { assert.NoError(t, pure.Follow("3.13")) }()
	assert.ErrorContains(t, pure.Follow("3.12"), `"3.12"`)
	assert.Equal(t, "3.14", pure.Following())
	synctest.Test(t, func(t *testing.T) {
		thread := new(pure.Thread)
		assert.Error(t, thread.Follow("3.12"))
		assert.True(t, skips(t, thread, "aa"))
		assert.False(t, skips(t, threadOf(t, "3.13"), "aa"))
	})
}

func TestSkippedSectionsEndInOrder(t *testing.T) {
	var m trio
	var sections [5]pure.CriticalSection
	thread := threadOf(t, "3.14")
	for range 2 {
		for i, mutex := range []*pure.Mutex{&m.a, &m.a, &m.a, &m.b, &m.b} {
			sections[i].Begin(thread, mutex)
		}
		assertMisuse(t, "CriticalSection.Begin", misuse.AlreadyBegun, func() { sections[1].Begin(thread, &m.c) })
		assertMisuse(t, "CriticalSection.End", misuse.NotInnermost, func() { sections[4].End(new(pure.Thread)) })
		thread.Detach(func() { assert.Empty(t, m.held()) })
		for i := len(sections) - 1; i >= 0; i-- {
			assert.Equal(t, "aaabb"[i:i+1], m.held())
			for other := range sections {
				if other != i {
					assertMisuse(t, "CriticalSection.End", misuse.NotInnermost, func() { sections[other].End(thread) })
				}
			}
			sections[i].End(thread)
		}
		assert.Empty(t, m.held())
	}
}

// The waiter times out while a rival has its section's mutex. In 3.13 it is still
// queued while it waits for that, and so can be chosen.
func TestWhenATimedOutThreadLeavesTheQueue(t *testing.T) {
	for version, want := range map[string]pure.ParkStatus{
		"3.13": pure.ParkOK, "3.14.0": pure.ParkOK, "3.14": pure.ParkTimeout,
	} {
		bubble(t, version, func(t *testing.T) {
			var m pure.Mutex
			var section pure.CriticalSection
			thread, word := threadOf(t, version), new(uint32)
			section.Begin(thread, &m)
			waiter := start(func() pure.ParkStatus {
				return pure.ParkIfEqualAs(thread, word, 0, time.Second, nil, true)
			})
			m.Lock()
			time.Sleep(2 * time.Second)
			assert.True(t, waiter.blocked())
			pure.UnparkAll(addressOf(word))
			m.Unlock()
			assert.Equal(t, want, waiter.returned(t))
			assert.True(t, m.IsLocked())
			section.End(thread)
		})
	}
}

func TestRecursiveMutexTimedLockAndTryUnlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m pure.RecursiveMutex
		owner, other := pure.NewIdent(), pure.NewIdent()
		assertMisuse(t, "RecursiveMutex.LockTimed", misuse.ZeroIdent, func() { m.LockTimed(0, 0, 0) })
		assertMisuse(t, "RecursiveMutex.TryUnlock", misuse.ZeroIdent, func() { m.TryUnlock(0) })
		assert.False(t, m.TryUnlock(owner))
		assert.Equal(t, pure.LockAcquired, m.LockTimed(owner, 0, 0))
		assert.Equal(t, pure.LockAcquired, m.LockTimed(owner, 0, 0))
		assert.Equal(t, pure.LockFailure, m.LockTimed(other, time.Second, 0))
		assert.False(t, m.TryUnlock(other))

		rival := start(func() pure.LockStatus { return m.LockTimed(other, time.Second, 0) })
		assert.True(t, m.TryUnlock(owner))
		assert.True(t, rival.blocked())
		assert.True(t, m.TryUnlock(owner))
		assert.Equal(t, pure.LockAcquired, rival.returned(t))
		assert.True(t, m.TryUnlock(other))
		assert.Equal(t, new(pure.RecursiveMutex), &m)
	})
}
