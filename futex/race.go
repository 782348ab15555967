//go:build race

package futex

import (
	"runtime"
	"unsafe"
)

const raceEnabled = true

// The race detector ignores synchronization outside Go's own memory, so a
// mapped Mutex declares its edges on one of these words instead. The offset in
// the page chooses it, being the only thing that two mappings of one mutex
// have in common. Mutexes that share a stand-in can hide a race but cannot
// invent one.
var standIns [4096 / 4]uint32

func standIn(m *Mutex) unsafe.Pointer {
	return unsafe.Pointer(&standIns[uintptr(unsafe.Pointer(m))%4096/4])
}

func raceAcquire(m *Mutex) { runtime.RaceAcquire(standIn(m)) }

func raceRelease(m *Mutex) { runtime.RaceReleaseMerge(standIn(m)) }
