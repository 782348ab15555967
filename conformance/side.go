package conformance

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/check/threads/port"
	"github.com/pysync/pysync/internal/core/version"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/pure"
)

// side returns p as the checker takes it.
func (p Port) side() (*port.Side, error) {
	follows, err := version.Parse(p.Follows)
	if err != nil {
		return nil, fmt.Errorf("Port.Follows: %w", err)
	}
	s := &port.Side{
		Name: cmp.Or(p.Name, "port"), Follows: follows, Lot: p.ParkingLot, Sleepers: p.Sleepers, Library: p.library,
		New: map[program.Kind]func(unsafe.Pointer) any{},
	}
	addFactory(s, program.KindMutex, p.Mutex)
	addFactory(s, program.KindEvent, p.Event)
	addFactory(s, program.KindOnce, p.OnceFlag)
	addFactory(s, program.KindRW, p.RWMutex)
	addFactory(s, program.KindRecursive, p.RecursiveMutex)
	addFactory(s, program.KindSeq, p.SeqLock)
	addFactory(s, program.KindRaw, p.RawMutex)
	if p.WithThread != nil {
		s.WithThread = func(fn func(port.Thread)) { p.WithThread(func(t Thread) { fn(thread{t}) }) }
	}
	if p.Locker != nil {
		if p.Mutex != nil || p.RWMutex != nil {
			return nil, errors.New("a Port with a Locker must have no Mutex and no RWMutex")
		}
		sample := p.Locker()
		if sample == nil {
			return nil, errors.New("Port.Locker returns nil")
		}
		s.Locker = true
		s.New[program.KindMutex] = func(unsafe.Pointer) any { return p.Locker() }
		_, shared := sample.(port.ReadLocker)
		if shared {
			s.New[program.KindRW] = s.New[program.KindMutex]
		}
	}
	s.Features = port.Exact
	if p.Guarded {
		s.Features |= port.Guards
	}
	s.Detect()
	return s, nil
}

func addFactory[L any](s *port.Side, kind program.Kind, factory func(unsafe.Pointer) L) {
	if factory != nil {
		s.New[kind] = func(at unsafe.Pointer) any { return factory(at) }
	}
}

type thread struct{ Thread }

func (t thread) Begin(a, b any) (end func()) {
	second, _ := b.(Mutex)
	return t.Thread.Begin(a.(Mutex), second)
}

func (t thread) LockTimed(m any, timeout time.Duration, flags pure.LockFlags) pure.LockStatus {
	return t.Thread.LockTimed(m.(Mutex), timeout, flags)
}

func (t thread) WaitTimed(e any, timeout time.Duration, detach bool) bool {
	return t.Thread.WaitTimed(e.(Event), timeout, detach)
}

// realC is the reference.
type realC struct {
	Name, Release string
	// C is its entry points alone, and Go the wrappers around them.
	C, Go *port.Side
	// Pinned says that it is built from the files of a pinned release, and Changed that
	// it is built from others.
	Pinned, Changed bool
}

// referenceOf returns lib, or the usual reference if that is nil, as the checker takes it.
func referenceOf(ctx context.Context, lib *pysync.Library) (_ *realC, err error) {
	switch {
	case lib == nil:
		lib, err = reference.Find(ctx)
		if err != nil {
			return nil, err
		}
	case library.Of(lib).Native == nil:
		return nil, errors.New("the reference must be real C, not the twin")
	case library.Of(lib).Native.Opaque:
		return nil, fmt.Errorf("the state words of %v are not known, so there is nothing to compare", lib)
	}
	r := &realC{
		Name: lib.String(), Release: lib.Version(), Changed: strings.Contains(lib.Version(), cbuild.Unpinned),
		Pinned: !lib.IsPython() && slices.ContainsFunc(cpython.Releases(), func(p cpython.Release) bool {
			return p.Version == lib.Version()
		}),
	}
	for _, side := range []**port.Side{&r.C, &r.Go} {
		p, err := libraryPort(lib, side == &r.C)
		if err == nil {
			*side, err = p.side()
		}
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}
