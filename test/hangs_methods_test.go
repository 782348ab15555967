package test

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/hangs"
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/dev/watch"
	"github.com/pysync/pysync/pure"
)

// A lockKind says how many hold a lock, going by its word, and how it can be held.
type lockKind struct {
	needs      pysync.Capability
	root, twin any // pointers to the types that are this lock
	holders    func(word uint64) int
	holds      [][2]string // the methods that take it and release it
}

func lowBit(word uint64) int { return int(word & 1) }

var lockAndUnlock = [][2]string{{"Lock", "Unlock"}}

// lockKinds is keyed by the method of Library that makes a handle.
var lockKinds = map[string]lockKind{
	"MutexAt": {pysync.CapMutex, new(pysync.Mutex), new(pure.Mutex), lowBit, lockAndUnlock},
	"RecursiveMutexAt": {
		pysync.CapRecursive, new(pysync.RecursiveMutex), new(pure.RecursiveMutex), lowBit, lockAndUnlock,
	},
	"RawMutexAt": {pysync.CapRawMutex, new(pysync.RawMutex), new(pure.RawMutex), lowBit, lockAndUnlock},
	"SeqLockAt": {
		pysync.CapSeqLock, new(pysync.SeqLock), new(pure.SeqLock), lowBit, [][2]string{{"LockWrite", "UnlockWrite"}},
	},
	"OnceFlagAt": {pysync.CapOnce, new(pysync.OnceFlag), new(pure.OnceFlag), lowBit, nil},
	"EventAt": {
		pysync.CapEvent, new(pysync.Event), new(pure.Event), func(uint64) int { return 0 },
		[][2]string{{"IsSet", "Notify"}},
	},
	"RWMutexAt": {
		pysync.CapRWMutex, new(pysync.RWMutex), new(pure.RWMutex),
		func(word uint64) int { return int(word&1 + word>>2) }, [][2]string{{"Lock", "Unlock"}, {"RLock", "RUnlock"}},
	},
}

// Each method is found by reflection and judged by what it does to the lock's word, so
// a new one is tested without being named here.
func TestHangReportKnowsEveryMethod(t *testing.T) {
	for i, library := 0, reflect.TypeFor[*pysync.Library](); i < library.NumMethod(); i++ {
		name := library.Method(i).Name
		if strings.HasSuffix(name, "At") {
			require.Contains(t, lockKinds, name)
		}
	}
	t.Run("types", func(t *testing.T) {
		for _, kind := range lockKinds {
			for _, sample := range []any{kind.root, kind.twin} {
				kind.tryMethods(t, func(at unsafe.Pointer) reflect.Value {
					return reflect.NewAt(reflect.TypeOf(sample).Elem(), at)
				})
			}
		}
	})
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		for name, kind := range lockKinds {
			if lib.Require(kind.needs) == nil {
				kind.tryMethods(t, func(at unsafe.Pointer) reflect.Value {
					return reflect.ValueOf(lib).MethodByName(name).Call([]reflect.Value{reflect.ValueOf(at)})[0]
				})
			}
		}
	})
}

// tryMethods calls each method on a free lock, and on one that the caller or another holds.
func (k lockKind) tryMethods(t *testing.T, lockAt func(unsafe.Pointer) reflect.Value) {
	for i, methods := 0, lockAt(fresh()).Type(); i < methods.NumMethod(); i++ {
		name := methods.Method(i).Name
		for _, hold := range k.holds {
			k.try(t, lockAt, name, hold, 1)
			k.try(t, lockAt, name, hold, 2)
		}
		if k.needs != pysync.CapEvent { // a new one is waited for
			k.try(t, lockAt, name, [2]string{}, 1)
		}
	}
}

func (k lockKind) try(t *testing.T, lockAt func(unsafe.Pointer) reflect.Value, name string, hold [2]string,
	holder pysync.Ident) {
	at := fresh()
	lock := lockAt(at)
	what := fmt.Sprintf("%v.%s after %q", lock.Type(), name, hold[0])
	check := func() {
		if hang.Holders {
			assert.Len(t, holdsOf(at), k.holders(atomic.LoadUint64((*uint64)(at))), what)
		}
	}
	call := func(name string, id pysync.Ident) {
		method := lock.MethodByName(name)
		arguments := argumentsFor(t, method.Type(), id, check)
		defer func() {
			misuse := recover()
			if misuse != nil {
				assert.Contains(t, fmt.Sprint(misuse), "."+name+":", what)
			}
		}()
		method.Call(arguments)
	}
	if hold[0] != "" {
		call(hold[0], holder)
	}
	ended := start(func() { call(name, 1) })
	waits := false
	watch.Until(t, what+" to end, or to be reported as waiting", func() bool {
		select {
		case <-ended:
			return true
		default:
			waits = slices.ContainsFunc(hang.Goroutines(), func(g hang.Goroutine) bool {
				return g.Waiting && g.Lock == uintptr(at)
			})
			return waits
		}
	})
	if waits && hold[0] != "" && k.blocked(at) {
		call(hold[1], holder)
	}
	watch.Recv(t, what, ended)
	check()
}

// blocked reports whether the lock is such that a call can be waiting for it.
func (k lockKind) blocked(at unsafe.Pointer) bool {
	return k.needs == pysync.CapEvent || k.holders(atomic.LoadUint64((*uint64)(at))) > 0
}

func holdsOf(at unsafe.Pointer) []hang.Hold {
	return slices.DeleteFunc(hang.Holds(time.Now()), func(h hang.Hold) bool { return h.Lock != uintptr(at) })
}

// argumentsFor makes arguments with which a call waits for as long as it must.
func argumentsFor(t *testing.T, method reflect.Type, id pysync.Ident, inside func()) (arguments []reflect.Value) {
	known := []any{context.WithoutCancel(t.Context()), time.Hour, id, func() error { inside(); return nil }}
	for i := range method.NumIn() {
		argument := reflect.Zero(method.In(i))
		for _, value := range known {
			if reflect.TypeOf(value).AssignableTo(method.In(i)) {
				argument = reflect.ValueOf(value)
			}
		}
		arguments = append(arguments, argument)
	}
	return arguments
}

func needHolders(t *testing.T) {
	if !hang.Holders {
		t.Skip("needs -tags pysync_holders")
	}
}

func TestHangReportFindsACycleOfTimedRecursiveLocks(t *testing.T) {
	needHolders(t)
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		at := [2]unsafe.Pointer{fresh(), fresh()}
		var holding atomic.Int32
		ended := watch.Start(2, func(i int) {
			id := pysync.Ident(i + 1)
			lib.RecursiveMutexAt(at[i]).LockTimed(id, time.Hour, 0)
			holding.Add(1)
			watch.Until(t, "the other's lock", func() bool { return holding.Load() == 2 })
			lib.RecursiveMutexAt(at[1-i]).Lock(id)
		})
		// A report leaves out a hold that began after it did.
		watch.Until(t, "both holds", func() bool { return holding.Load() == 2 })
		r, locks := reportOn(t, fmt.Sprintf("%p", at[0]), fmt.Sprintf("%p", at[1]))
		assert.True(t, slices.ContainsFunc(r.Cycles, func(c hangs.Cycle) bool {
			return len(c) == 2 && (c[0].Lock == locks[0].Name || c[1].Lock == locks[0].Name)
		}), "%v", r)
		for i := range at {
			assert.True(t, lib.RecursiveMutexAt(at[i]).TryUnlock(pysync.Ident(i+1)))
		}
		watch.Recv(t, "the cycle to open", ended)
	})
}

func TestHangReportKnowsWhatSectionsHold(t *testing.T) {
	needHolders(t)
	eachLibrary(t, func(t *testing.T, lib *pysync.Library) {
		at := [3]unsafe.Pointer{fresh(), fresh(), fresh()}
		a, b, c := lib.MutexAt(at[0]), lib.MutexAt(at[1]), lib.MutexAt(at[2])
		check := func(when string) {
			for i, m := range []pysync.MutexHandle{a, b, c} {
				assert.Equal(t, m.IsLocked(), len(holdsOf(at[i])) == 1, "mutex %d, %s", i, when)
			}
		}
		attach(t, lib, func(thread *pysync.Thread) {
			var pair, same, inner pysync.CriticalSection
			pair.Begin2At(thread, a, b)
			check("in a pair")
			same.BeginAt(thread, b)
			check("in a section that is skipped, or suspends the pair")
			same.End(thread)
			check("after that")
			inner.BeginAt(thread, c)
			check("nested")
			thread.Detach(func() { check("detached") })
			check("with the inner one resumed")
			inner.End(thread)
			check("with the outer one resumed")

			event := lib.EventAt(fresh())
			start(func() {
				watch.Until(t, "the pair to be suspended", func() bool { return !a.IsLocked() && !b.IsLocked() })
				if !lib.IsPython() || lib.FreeThreaded() {
					check("during a wait")
				}
				event.Notify()
			})
			event.WaitTimedAs(thread, time.Hour, true)
			check("after a wait")
			pair.End(thread)
			check("at the end")
		})
	})
}
