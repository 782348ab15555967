package waits_test

import (
	"sync"
	"testing"
	"time"
	"unsafe"

	"example.com/styles/waits"
	"example.com/styles/waits/ticking"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

type patient interface {
	sync.Locker
	LockWithin(time.Duration) bool
}

type timed struct{ patient }

func (m timed) LockTimed(d time.Duration, _ pure.LockFlags) pure.LockStatus {
	if d < 0 {
		m.Lock()
	} else if !m.LockWithin(d) {
		return pure.LockFailure
	}
	return pure.LockAcquired
}

type flag struct{ waits.Flag }

func (flag) Bits() uint8 { return 0 }

func search(t *testing.T, port conformance.Port, programs ...string) {
	t.Run(port.Name, func(t *testing.T) {
		var only []string
		for _, name := range programs {
			only = append(only, "search/"+name)
		}
		conformance.Test(t, port, conformance.Options{Only: only, PromisesOnly: true})
	})
}

func searchLock[L sync.Locker](t *testing.T, name string, create func() L, programs ...string) {
	search(t, conformance.Port{Name: name, Locker: func() sync.Locker {
		lock := sync.Locker(create())
		if p, ok := lock.(patient); ok {
			return timed{p}
		}
		return lock
	}}, programs...)
}

func zero[L any]() *L { return new(L) }

func newSlot() waits.Slot { return make(waits.Slot, 1) }

func locks(t *testing.T) {
	searchLock(t, "baton", zero[waits.Baton], "mutex/three", "mutex/passed-on")
	searchLock(t, "counter", waits.NewCounter, "mutex/three")
	searchLock(t, "pooled", zero[waits.Pooled], "mutex/three-timed", "mutex/timed-short", "mutex/timed-free")
	searchLock(t, "keepsake", waits.NewKeepsake, "mutex/two")
	searchLock(t, "generation", waits.NewGeneration, "context/mutex", "context/mutex-held")
	searchLock(t, "hasty", func() waits.Hasty { return waits.Hasty{Generation: waits.NewGeneration()} }, "mutex/timed-short")
	searchLock(t, "errand", zero[waits.Errand], "context/mutex-three", "context/mutex-held")
	searchLock(t, "tenure", zero[waits.Tenure], "context/mutex-three", "context/mutex-held")
	searchLock(t, "poller", zero[waits.Poller], "mutex/timed-short", "mutex/timed-tiny", "mutex/timed-free", "mutex/never-released")
	searchLock(t, "lease", func() *waits.Lease { return waits.NewLease(time.Millisecond) }, "mutex/two")
	searchLock(t, "long-lease", func() *waits.Lease { return waits.NewLease(time.Minute) }, "mutex/two")
	searchLock(t, "swept", waits.NewSwept, "mutex/two")
	searchLock(t, "metered", waits.NewMetered, "mutex/two")
	searchLock(t, "starving", func() *waits.Starving { return waits.NewStarving(time.Millisecond) },
		"mutex/relock+waiting-lock+lock")
	searchLock(t, "census", zero[waits.Census], "mutex/two")
	for name, patience := range map[string]time.Duration{"impatient": 50 * time.Millisecond, "patient": time.Minute} {
		searchLock(t, name, func() waits.Impatient { return waits.Impatient{Slot: newSlot(), Patience: patience} }, "mutex/two")
	}
	searchLock(t, "gate", zero[waits.Gate], "rw/two")

	searchLock(t, "queue", waits.NewQueue, "mutex/two")
	searchLock(t, "slot", newSlot, "mutex/timed-free", "mutex/three-timed")
	searchLock(t, "nested", func() waits.Nested { return waits.Nested{Slot: newSlot()} }, "mutex/timed-free", "mutex/timed-short", "mutex/never-released")
	searchLock(t, "brief", func() waits.Brief { return waits.Brief{Slot: newSlot()} }, "mutex/timed-short")
	searchLock(t, "napper", func() waits.Napper { return waits.Napper{Slot: newSlot()} }, "mutex/three-timed")
	searchLock(t, "monitor", waits.NewMonitor, "context/mutex-three", "context/mutex-held")
	searchLock(t, "fair", zero[waits.Fair], "context/rw-writer-gives-up", "context/rw-reader-gives-up", "context/rw-writer-again")
	search(t, conformance.Port{Name: "flag", Event: func(unsafe.Pointer) conformance.Event { return flag{waits.NewFlag()} }},
		"event/two", "event/timed", "event/timed-set", "context/event-unset")
}

func TestSound(t *testing.T) {
	locks(t)
	searchLock(t, "wary", func() waits.Wary { return make(waits.Wary, 1) }, "mutex/two")
}

func TestBroken(t *testing.T) {
	waits.Broken = true
	defer func() { waits.Broken = false }()
	locks(t)
}

// Each of these is the same lock, beside goroutines that have nothing to do with it.
func TestUnrelated(t *testing.T) {
	beside := func(name string, create func() sync.Locker) {
		t.Run(name, func(t *testing.T) {
			t.Setenv(ticking.Variable, map[string]string{"init": "1"}[name])
			searchLock(t, "queue", create, "mutex/two")
		})
	}
	queue := func() sync.Locker { return waits.NewQueue() }
	beside("alone", queue)
	beside("init", queue)
	beside("factory", func() sync.Locker { ticking.Count(); return queue() })
	start := sync.OnceFunc(ticking.Sample)
	beside("first-call", func() sync.Locker { return lazy{queue(), start} })
}

// Each of these leaves something behind in every schedule.
func TestUntidy(t *testing.T) {
	for name, litter := range map[string]func(){
		"ticker":  ticking.Count,
		"timer":   func() { time.AfterFunc(time.Hour, func() { panic("an hour has passed") }) },
		"sleeper": func() { go func() { time.Sleep(time.Minute); panic("a minute has passed") }() },
	} {
		searchLock(t, name, func() lazy { return lazy{newSlot(), sync.OnceFunc(litter)} }, "mutex/two")
	}
}

func TestRefused(t *testing.T) {
	t.Setenv("GODEBUG", "asynctimerchan=1")
	searchLock(t, "old-timers", newSlot, "mutex/timed-short")
}

type lazy struct {
	sync.Locker
	start func()
}

func (l lazy) Lock() { l.start(); l.Locker.Lock() }
