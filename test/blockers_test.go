package test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

// A blocker is a lock in a state that makes wait block. After open, any number
// of waiters get through, and leave it free.
type blocker struct {
	wait func(*pysync.Thread)
	open func()
}

// blockers returns a way to make one for each blocking call that lib has.
func blockers(t *testing.T, lib *pysync.Library) map[string]func() blocker {
	mutex := func(lock func(pysync.MutexHandle, *pysync.Thread)) func() blocker {
		return func() blocker {
			m := lib.MutexAt(fresh())
			m.Lock()
			return blocker{func(thread *pysync.Thread) { lock(m, thread); m.Unlock() }, m.Unlock}
		}
	}
	rwMutex := func(pass func(pysync.RWMutexHandle, *pysync.Thread)) func() blocker {
		return func() blocker {
			rw := lib.RWMutexAt(fresh())
			rw.Lock()
			return blocker{func(thread *pysync.Thread) { pass(rw, thread) }, rw.Unlock}
		}
	}
	all := map[string]func() blocker{
		"mutex": mutex(pysync.MutexHandle.LockAs),
		"timed": mutex(func(m pysync.MutexHandle, thread *pysync.Thread) {
			assert.Equal(t, pysync.LockAcquired, m.LockTimedAs(thread, watch.Limit, pysync.LockDetach))
		}),
		"context": mutex(func(m pysync.MutexHandle, thread *pysync.Thread) {
			assert.NoError(t, m.LockContextAs(t.Context(), thread))
		}),
		"reader": rwMutex(func(rw pysync.RWMutexHandle, thread *pysync.Thread) { rw.RLockAs(thread); rw.RUnlock() }),
		"writer": rwMutex(func(rw pysync.RWMutexHandle, thread *pysync.Thread) { rw.LockAs(thread); rw.Unlock() }),
		"event": func() blocker {
			e := lib.EventAt(fresh())
			return blocker{e.WaitAs, e.Notify}
		},
		"once": func() blocker {
			o, running, finish := lib.OnceFlagAt(fresh()), make(chan struct{}), make(chan struct{})
			go func() { _ = o.Do(func() error { close(running); <-finish; return nil }) }()
			<-running
			wait := func(thread *pysync.Thread) {
				assert.NoError(t, o.DoAs(thread, func() error { return assert.AnError }))
			}
			return blocker{wait, func() { close(finish) }}
		},
		"recursive": func() blocker {
			m, owner := lib.RecursiveMutexAt(fresh()), pysync.NewIdent()
			m.Lock(owner)
			return blocker{func(thread *pysync.Thread) {
				id := pysync.NewIdent()
				m.LockAs(thread, id)
				m.Unlock(id)
			}, func() { m.Unlock(owner) }}
		},
		"seqlock": func() blocker {
			s := lib.SeqLockAt(fresh())
			s.LockWrite()
			return blocker{func(*pysync.Thread) { s.BeginRead(); s.LockWrite(); s.UnlockWrite() }, s.UnlockWrite}
		},
	}
	if lib.Require(pysync.CapRawMutex) == nil {
		all["raw"] = func() blocker {
			m := lib.RawMutexAt(fresh())
			m.Lock()
			return blocker{func(*pysync.Thread) { m.Lock(); m.Unlock() }, m.Unlock}
		}
	}
	return all
}
