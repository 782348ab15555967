package bench

import (
	"context"
	"flag"
	"sync"
	"testing"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/core/seam"
)

// A guarded is a lock with its data on one cache line, and nothing else there.
type guarded[L any] struct {
	count int64
	lock  L
	_     [256]byte
}

// alone returns a lock on the heap that shares its cache line with no other.
//
//go:noinline
func alone[L any]() *L { return &new(guarded[L]).lock }

// benchTime is for benchmarks that run for a time and not for b.N operations. One
// run then fills -benchtime, so the testing package makes no second one.
func benchTime() time.Duration {
	d, err := time.ParseDuration(flag.Lookup("test.benchtime").Value.String())
	if err != nil { // it is a count
		return time.Millisecond
	}
	return d
}

var buildReference = sync.OnceValues(func() (*pysync.Library, error) {
	built, err := cbuild.Reference(context.Background(), "../cpython/src", seam.SpinCount() != 0)
	if err != nil {
		return nil, err
	}
	return pysync.Open(built.Path)
})

// reference returns lock.c as a shared library, with this build's spin count.
func reference(b *testing.B) *pysync.Library {
	lib, err := buildReference()
	if err != nil {
		b.Fatalf("%v\nRun \"make fetch\" first", err)
	}
	return lib
}
