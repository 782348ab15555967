package world_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"unsafe"

	"example.com/world"
	"example.com/world/spec"
	"github.com/pysync/pysync/conformance"
)

// raw passes any lock off as a raw mutex, whose programs only lock and unlock.
type raw struct{ sync.Locker }

func (raw) Bits() uintptr { return 0 }

func search[L sync.Locker](t *testing.T, name string, create func() L) {
	t.Run(name, func(t *testing.T) {
		port := conformance.Port{Name: name, RawMutex: func(unsafe.Pointer) conformance.RawMutex { return raw{create()} }}
		conformance.Test(t, port, conformance.Options{Only: []string{"search/raw/two"}})
	})
}

func zero[L any]() *L { return new(L) }

func styles(t *testing.T) {
	search(t, "boxed", world.NewBoxed)
	search(t, "ticket", zero[world.Ticket])
	search(t, "weighted", world.NewWeighted)
	search(t, "grouped", world.Grouped)
	search(t, "generic", zero[world.Generic[atomic.Bool, *atomic.Bool]])
	search(t, "table", world.NewTable)
	search(t, "iterated", zero[world.Iterated])
	search(t, "listed", zero[world.Listed])
	search(t, "mapped", world.NewMapped)
	search(t, "moved", world.Moved)
	search(t, "wiped", world.Wiped)
	search(t, "captured", world.Captured)
	search(t, "drawn", zero[world.Drawn])
	search(t, "chatty", world.NewChatty)
}

func TestSound(t *testing.T) { styles(t) }

func TestBroken(t *testing.T) {
	world.Broken = true
	defer func() { world.Broken = false }()
	styles(t)
	search(t, "plain", world.Plain)
}

func TestRefused(t *testing.T) {
	for name, create := range world.Refused {
		search(t, name, create)
	}
}

// The checks run free in the test, and under control in the search's process.
func TestSpec(t *testing.T) {
	if err := spec.Check(); err != nil {
		t.Fatal(err)
	}
	search(t, "spec", zero[sync.Mutex])
}
