package styles_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"example.com/legacy"
	"example.com/styles"
	"example.com/styles/language"
	"example.com/styles/opaque"
	"example.com/styles/opaque/c"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// raw passes any lock off as a raw mutex, whose programs only lock and unlock.
type raw struct{ sync.Locker }

func (raw) Bits() uintptr { return 0 }

func search(t *testing.T, name string, create func() sync.Locker) {
	t.Run(name, func(t *testing.T) {
		port := conformance.Port{Name: name, RawMutex: func(unsafe.Pointer) conformance.RawMutex { return raw{create()} }}
		conformance.Test(t, port, conformance.Options{Only: []string{"search/raw/two"}})
	})
}

func searchStyles(t *testing.T) {
	search(t, "busy", func() sync.Locker { return &styles.Spinner{Pause: styles.Busy} })
	search(t, "yield", func() sync.Locker { return &styles.Spinner{Pause: styles.Yield} })
	search(t, "nap", func() sync.Locker { return &styles.Spinner{Pause: styles.Nap} })
	search(t, "poll", func() sync.Locker { return &styles.Spinner{Pause: styles.Poll} })
	search(t, "count", func() sync.Locker { s := new(styles.Spinner); s.Pause = s.Count; return s })
	search(t, "nested", func() sync.Locker { s := new(styles.Spinner); s.Pause = s.Nested; return s })
	search(t, "backer", func() sync.Locker { return new(styles.Backer) })
	search(t, "patient", func() sync.Locker { return new(styles.Patient) })
	search(t, "guarded", func() sync.Locker { return new(styles.Guarded) })
	search(t, "served", func() sync.Locker { return new(styles.Served) })
	search(t, "actor", func() sync.Locker { return styles.NewActor() })
	t.Run("filed", func(t *testing.T) {
		port := conformance.Port{Name: "filed", Event: func(at unsafe.Pointer) conformance.Event { return styles.Filed{At: at} }}
		conformance.Test(t, port, conformance.Options{Only: []string{"search/event/two", "search/event/timed"}})
	})
}

// wrapped calls first at the start of Lock.
type wrapped struct {
	sync.Mutex
	first func()
}

func (w *wrapped) Lock() { w.first(); w.Mutex.Lock() }

func before(first func()) func() sync.Locker {
	return func() sync.Locker { return &wrapped{first: first} }
}

func TestSound(t *testing.T) {
	searchStyles(t)
	search(t, "legacy", func() sync.Locker { return make(legacy.Lock, 1) })
	search(t, "pinned", before(func() { runtime.LockOSThread(); defer runtime.UnlockOSThread(); new(atomic.Bool).Load() }))
	// The language runs free in the test, and under control in the search's processes.
	if err := language.Check(); err != nil {
		t.Fatal(err)
	}
	search(t, "language", func() sync.Locker {
		if err := sync.OnceValue(language.Check)(); err != nil {
			panic(err)
		}
		return new(sync.Mutex)
	})
}

func TestBroken(t *testing.T) {
	styles.Broken = true
	defer func() { styles.Broken = false }()
	searchStyles(t)
	search(t, "panics", before(func() { go func() { panic("on purpose") }() }))
	search(t, "dies", before(func() { opaque.Die() }))
	// Only a later schedule, on state that earlier ones have left, goes wrong.
	var uses int
	search(t, "ages", before(func() {
		if uses++; uses == 20 {
			select {}
		}
	}))
}

func TestOpaque(t *testing.T) {
	t.Run("twin", func(t *testing.T) {
		conformance.Test(t, conformance.Twin(), conformance.Options{Only: []string{"search/event"}})
	})
	search(t, "pure", func() sync.Locker { return new(pure.Mutex) })
	search(t, "futex", func() sync.Locker { return new(opaque.Futex) })
	search(t, "assembly", before(opaque.Assembly))
	search(t, "cgo", before(c.Call))
	search(t, "random", before(func() {
		for n := range map[int]bool{0: true, 1: true, 2: true, 3: true} {
			for range n {
				new(atomic.Bool).Load()
			}
			break
		}
	}))
}
