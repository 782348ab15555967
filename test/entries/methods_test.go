package entries

import (
	"context"
	"fmt"
	"reflect"
	"strings"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/dev/watch"
)

// A method says what one call enters, once: on a lock that nobody else wants, and on one that
// a rival holds or waits for. "" is for the rows of the table in docs/engines.md.
type method struct {
	after           string // a method that the caller has called before
	free, contended string
}

func always(function string) method { return method{"", function, function} }

func after(first, function string) method { return method{first, function, function} }

// A kind is a kind of lock. Its methods are listed without the suffix As.
type kind struct {
	zero         any
	lock, unlock string // how a rival closes it and opens it
	methods      map[string]method
}

// kinds is keyed by the method of Library that makes a handle.
var kinds = map[string]kind{
	"MutexAt": {new(pysync.Mutex), "Lock", "Unlock", map[string]method{
		"Lock": {"", "", "PyMutex_Lock"}, "LockContext": {"", "", "PyMutex_Lock"},
		"Unlock": {"Lock", "", "PyMutex_Unlock"}, "TryUnlock": after("Lock", "_PyMutex_TryUnlock"),
		"TryLock": always("_PyMutex_LockTimed"), "LockTimed": always("_PyMutex_LockTimed"), "IsLocked": {},
	}},
	"RWMutexAt": {new(pysync.RWMutex), "Lock", "Unlock", map[string]method{
		"Lock": always("_PyRWMutex_Lock"), "LockContext": always("_PyRWMutex_Lock"),
		"RLock": always("_PyRWMutex_RLock"), "RLockContext": always("_PyRWMutex_RLock"),
		"Unlock": after("Lock", "_PyRWMutex_Unlock"), "RUnlock": after("RLock", "_PyRWMutex_RUnlock"),
		"TryLock": {}, "TryRLock": {}, "RLocker": {},
	}},
	"RecursiveMutexAt": {new(pysync.RecursiveMutex), "Lock", "Unlock", map[string]method{
		"Lock": always("_PyRecursiveMutex_Lock"), "LockTimed": always("_PyMutex_LockTimed"),
		"Unlock": after("Lock", "_PyRecursiveMutex_Unlock"), "TryUnlock": after("Lock", "_PyRecursiveMutex_Unlock"),
		"IsLockedBy": always("_PyRecursiveMutex_IsLockedByCurrentThread"),
	}},
	"RawMutexAt": {new(pysync.RawMutex), "Lock", "Unlock", map[string]method{
		"Lock": always("_PyRawMutex_LockSlow"), "Unlock": after("Lock", "_PyRawMutex_UnlockSlow"),
	}},
	"SeqLockAt": {new(pysync.SeqLock), "LockWrite", "UnlockWrite", map[string]method{
		"LockWrite": always("_PySeqLock_LockWrite"), "AfterFork": after("LockWrite", "_PySeqLock_AfterFork"),
		"UnlockWrite":  after("LockWrite", "_PySeqLock_UnlockWrite"),
		"AbandonWrite": after("LockWrite", "_PySeqLock_AbandonWrite"),
		"BeginRead":    always("_PySeqLock_BeginRead"), "EndRead": always("_PySeqLock_EndRead"),
	}},
	"EventAt": {new(pysync.Event), "IsSet", "Notify", map[string]method{
		"Wait": always("PyEvent_Wait"), "WaitContext": always("PyEvent_Wait"),
		"WaitTimed": always("PyEvent_WaitTimed"), "IsSet": always("_PyEvent_IsSet"),
		"Notify": always("_PyEvent_Notify"),
	}},
	"OnceFlagAt": {new(pysync.OnceFlag), "Do", "", map[string]method{
		"Do": always("_PyOnceFlag_CallOnceSlow"), "Done": {},
	}},
}

// onLoadedRecursive has the methods around which Go keeps the owner.
var onLoadedRecursive = map[string]method{
	"Lock": {"", "", "PyMutex_Lock"}, "LockTimed": always("_PyMutex_LockTimed"), "IsLockedBy": {},
	"Unlock": {"Lock", "", "PyMutex_Unlock"}, "TryUnlock": {"Lock", "", "PyMutex_Unlock"},
}

// checkLocks finds the methods by reflection, so that a new one cannot be left out.
func (c counter) checkLocks(lib *pysync.Library) {
	library := reflect.ValueOf(lib)
	for i := range library.NumMethod() {
		name := library.Type().Method(i).Name
		if !strings.HasSuffix(name, "At") {
			continue
		}
		k, listed := kinds[name]
		require.True(c, listed, name)
		if name == "RecursiveMutexAt" && lib.Name() == "loaded" {
			k.methods = onLoadedRecursive
		}
		c.checkKind(k, func() reflect.Value {
			return library.Method(i).Call([]reflect.Value{reflect.ValueOf(unsafe.Pointer(new([3]uint64)))})[0]
		})
		if lib == pysync.Default() {
			c.checkKind(k, func() reflect.Value { return reflect.New(reflect.TypeOf(k.zero).Elem()) })
		}
	}
}

func (c counter) checkKind(k kind, newLock func() reflect.Value) {
	methods := newLock().Type()
	for i := range methods.NumMethod() {
		name := methods.Method(i).Name
		m, listed := k.methods[strings.TrimSuffix(name, "As")]
		require.True(c, listed || name == "Bits", "%v.%s is not listed", methods, name)
		if m.free != "" {
			c.checkFree(k, newLock(), name, m)
		}
		if m.contended != "" {
			c.checkContended(k, newLock(), name, m)
		}
	}
}

const caller, rival pysync.Ident = 1, 2

func (c counter) checkFree(k kind, lock reflect.Value, name string, m method) {
	call(lock, m.after, caller, nil)
	if k.unlock == "Notify" {
		call(lock, "Notify", caller, nil)
	}
	c.reset()
	call(lock, name, caller, nil)
	assert.Equal(c, 1, c.count(m.free), "%v.%s on a free lock must enter %s", lock.Type(), name, m.free)
}

func (c counter) checkContended(k kind, lock reflect.Value, name string, m method) {
	what := fmt.Sprintf("%v.%s on a contended lock", lock.Type(), name)
	inside, leave := make(chan struct{}), make(chan struct{})
	call(lock, m.after, caller, nil)
	c.reset()
	rivalDone := start(func() { call(lock, k.lock, rival, func() { close(inside); <-leave }) })
	watch.Until(c, "the rival", func() bool { return closed(rivalDone) || closed(inside) || c.somebodyWaits() })

	c.reset()
	done := start(func() { call(lock, name, caller, nil) })
	watch.Until(c, what, func() bool { return closed(done) || m.after == "" && c.somebodyWaits() })
	assert.Equal(c, 1, c.count(m.contended), "%s must enter %s", what, m.contended)

	close(leave)
	if m.after == "" {
		call(lock, k.unlock, rival, nil)
	}
	watch.Recv(c, what, done)
	watch.Recv(c, "the rival", rivalDone)
}

// call calls the named method, unless name is empty, so that it waits for as long as it must.
func call(lock reflect.Value, name string, id pysync.Ident, inOnce func()) {
	if name == "" {
		return
	}
	known := []any{context.Background(), time.Hour, id, func() error {
		if inOnce != nil {
			inOnce()
		}
		return nil
	}}
	method := lock.MethodByName(name)
	arguments := make([]reflect.Value, method.Type().NumIn())
	for i := range arguments {
		arguments[i] = reflect.Zero(method.Type().In(i))
		for _, value := range known {
			if reflect.TypeOf(value).AssignableTo(method.Type().In(i)) {
				arguments[i] = reflect.ValueOf(value)
			}
		}
	}
	method.Call(arguments)
}

func start(fn func()) <-chan struct{} { return watch.Start(1, func(int) { fn() }) }

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (c counter) enters(function string, fn func()) {
	c.Helper()
	c.reset()
	fn()
	assert.Equal(c, 1, c.count(function), function)
}

func (c counter) checkParkingLot(lib *pysync.Library) {
	word := new(uint32)
	c.enters("_PyParkingLot_Park", func() { pysync.ParkIfEqualIn(lib, nil, word, 0, 1, nil, false) })
	c.enters("_PyParkingLot_Unpark", func() { lib.Unpark(unsafe.Pointer(word), nil) })
	c.enters("_PyParkingLot_UnparkAll", func() { lib.UnparkAll(unsafe.Pointer(word)) })
}

func (c counter) checkSections(lib *pysync.Library) {
	a, b := lib.MutexAt(unsafe.Pointer(new(uint8))), lib.MutexAt(unsafe.Pointer(new(uint8)))
	// contended calls begin while a rival holds b, until begin waits.
	contended := func(begin func()) func() {
		return func() {
			b.Lock()
			unlocked := start(func() {
				watch.Until(c, "the section to wait", c.somebodyWaits)
				b.Unlock()
			})
			begin()
			<-unlocked
		}
	}
	require.NoError(c, lib.Attach(func(t *pysync.Thread) {
		var one, two pysync.CriticalSection
		beginOne, beginTwo := func() { one.BeginAt(t, b) }, func() { two.Begin2At(t, a, b) }
		c.enters("PyCriticalSection_Begin", beginOne)
		c.enters("_PyCriticalSection_SuspendAll", t.Suspend)
		c.enters("_PyCriticalSection_Resume", t.Resume)
		c.enters("PyCriticalSection_End", func() { one.End(t) })
		c.enters("PyCriticalSection2_Begin", beginTwo)
		c.enters("PyCriticalSection2_End", func() { two.End(t) })
		c.enters("_PyCriticalSection_BeginSlow", contended(beginOne))
		one.End(t)
		c.enters("_PyCriticalSection2_BeginSlow", contended(beginTwo))
		two.End(t)
	}))
}
