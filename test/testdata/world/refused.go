package world

import (
	"expvar"
	"fmt"
	"io"
	"iter"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	_ "unsafe" // for go:linkname

	"github.com/pysync/pysync/pure"
)

// The locks in this file share something that the search cannot control. Most are broken,
// and would pass if it trusted that.

// testThenSet is broken whatever its two functions do.
func testThenSet(held func() bool, set func(bool)) Table {
	var calls atomic.Int64
	return Table{
		lock: func() {
			for calls.Add(1); held(); {
				runtime.Gosched()
			}
			set(true)
		},
		unlock: func() { set(false) },
	}
}

// after is a sound lock that first calls f.
func after(f func()) Table {
	var d atomic.Bool
	return Table{
		lock: func() {
			for f(); d.Swap(true); {
				runtime.Gosched()
			}
		},
		unlock: func() { d.Store(false) },
	}
}

func bit(set bool) int64 { return map[bool]int64{true: 1}[set] }

type number interface {
	Value() int64
	Set(int64)
}

type (
	inner struct{ number }
	outer struct{ *inner }
)

func valueOf[N number](n N) bool { return n.Value() != 0 }

// published is a lock on an expvar, which is read in the way that how makes.
func published(how func(*expvar.Int) func() bool) func() Table {
	return func() Table {
		n := new(expvar.Int)
		return testThenSet(how(n), func(set bool) { n.Set(bit(set)) })
	}
}

//go:linkname fastrand runtime.fastrand
func fastrand() uint32

//go:linkname nanotime runtime.nanotime
func nanotime() int64

// Refused makes each lock.
var Refused = map[string]func() Table{
	"direct":    published(func(n *expvar.Int) func() bool { return func() bool { return n.Value() != 0 } }),
	"interface": published(func(n *expvar.Int) func() bool { return func() bool { return number(n).Value() != 0 } }),
	"generic":   published(func(n *expvar.Int) func() bool { return func() bool { return valueOf(n) } }),
	"embedded":  published(func(n *expvar.Int) func() bool { return func() bool { return valueOf(outer{&inner{n}}) } }),
	"promoted":  published(func(n *expvar.Int) func() bool { return func() bool { return valueOf(struct{ *expvar.Int }{n}) } }),
	"printed":   published(func(n *expvar.Int) func() bool { return func() bool { return fmt.Sprint(n) != "0" } }),
	"value": published(func(n *expvar.Int) func() bool {
		get := n.Value
		return func() bool { return get() != 0 }
	}),
	"bound": published(func(n *expvar.Int) func() bool {
		get := number(n).Value
		return func() bool { return get() != 0 }
	}),
	"expression": published(func(n *expvar.Int) func() bool {
		get := number.Value
		return func() bool { return get(n) != 0 }
	}),
	"reflected": published(func(n *expvar.Int) func() bool {
		get := reflect.ValueOf(n).MethodByName("Value").Interface().(func() int64)
		return func() bool { return get() != 0 }
	}),
	"log": func() Table {
		l := log.New(io.Discard, "", 0)
		return testThenSet(func() bool { return l.Flags() != 0 }, func(set bool) { l.SetFlags(int(bit(set))) })
	},
	"file": func() Table {
		path := filepath.Join(os.TempDir(), "lock")
		return testThenSet(func() bool { _, err := os.Stat(path); return err == nil }, func(set bool) {
			if _ = os.Remove(path); set {
				_ = os.Mkdir(path, 0o700)
			}
		})
	},
	"pipe": func() Table {
		r, w := io.Pipe()
		var from io.Reader = r
		_ = w.Close()
		return after(func() { _, _ = from.Read(nil) })
	},
	"pulled": func() Table {
		next, stop := iter.Pull(func(func(int) bool) {})
		stop()
		return after(func() { next() })
	},
	"started": func() Table { return after(func() { go runtime.NumGoroutine() }) },
	"forklock": func() Table {
		return after(func() { syscall.ForkLock.RLock(); syscall.ForkLock.RUnlock() })
	},
	"finalizer": func() Table {
		t := after(func() {})
		runtime.SetFinalizer(new([32]byte), func(any) { t.Unlock() })
		return t
	},
	"fastrand": func() Table {
		return after(func() {
			if fastrand() == 1 {
				panic("once in four thousand million times")
			}
		})
	},
	"nanotime": func() Table { return after(func() { _ = nanotime() }) },
	"wide":     func() Table { return after(func() { _ = rand.IntN(1000) == 7 }) },
	// A goroutine of package exec unlocks this one whenever the child writes.
	"stranger": func() Table {
		t, child := after(func() {}), exec.Command("cat")
		child.Stdout = unlocker{t}
		_, _ = child.StdinPipe()
		_ = child.Start()
		return t
	},
	// This one is sound, and has no data race.
	"pure": func() Table {
		var mu sync.Locker = new(pure.Mutex)
		calls := 0
		return after(func() { mu.Lock(); calls++; mu.Unlock() })
	},
	// The race in this one does no harm, and each turn of its spin copies to new memory.
	"copied": func() Table {
		var word atomic.Bool
		turns := make([]int, 1)
		return Table{
			lock: func() {
				for word.Swap(true) {
					copy(make([]int, 1), turns)
				}
				turns[0]++
			},
			unlock: func() { word.Store(false) },
		}
	},
	// This one is sound if plain memory is kept in order, which Go does not promise.
	"racy": func() Table {
		var word uint32
		return Table{
			lock: func() {
				for !atomic.CompareAndSwapUint32(&word, 0, 1) {
					runtime.Gosched()
				}
			},
			unlock: func() { word = 0 },
		}
	},
}

type unlocker struct{ sync.Locker }

func (u unlocker) Write(p []byte) (int, error) { u.Unlock(); return len(p), nil }

// Plain is a lock on a plain variable.
func Plain() Table {
	state := new(struct{ held bool })
	return testThenSet(func() bool { return state.held }, func(set bool) { state.held = set })
}
