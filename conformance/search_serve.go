package conformance

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/portsearch"
	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/pure"
)

// This file is Test's part in "pysync test". Package portsearch describes the
// processes that take part.

// A commission is a call of Test under the command.
type commission struct {
	plan   *portsearch.Plan
	place  portsearch.Place
	record portsearch.Record
}

type commissionKey struct{}

// calls counts the calls of Test by each running test.
var calls = struct {
	sync.Mutex
	by map[*testing.T]int
}{by: map[*testing.T]int{}}

func placeOf(t *testing.T) portsearch.Place {
	calls.Lock()
	defer calls.Unlock()
	calls.by[t]++
	return portsearch.Place{Test: t.Name(), Earlier: calls.by[t] - 1}
}

// checkInTest is check, which under the command also searches, and leaves a record.
// In a process of the search it does that process's job, or else returns nothing.
func checkInTest(t *testing.T, port Port, opts Options) (*Report, error) {
	if portsearch.Serving() {
		portsearch.Serve(placeOf(t), &searched{side: &side{Port: port, features: featuresOf(&port)}})
		return nil, nil
	}
	plan, err := portsearch.ReadPlan()
	switch {
	case err != nil:
		return nil, err
	case plan == nil:
		return check(t.Context(), t, port, opts)
	case plan.Version != standin.Version:
		return nil, fmt.Errorf("conformance: the pysync command has version %d of the search, and this module's pysync has version %d: "+
			`use "go run github.com/pysync/pysync/cmd/pysync test"`, plan.Version, standin.Version)
	case plan.Replay != "":
		opts.Only = []string{LayerSearch}
	case len(plan.Only) > 0:
		opts.Only = plan.Only
	}
	opts.Waive = slices.Concat(opts.Waive, plan.Waive)
	const died = `the test's process ended before the suite did. If the port crashed it, "--only search" outlives a crash, and may show why`
	c := &commission{plan, placeOf(t), portsearch.Record{Test: t.Name(), Port: port.Name, Error: died}}
	write, err := plan.NewRecord(&c.record)
	if err != nil {
		return nil, err
	}
	report, err := check(context.WithValue(t.Context(), commissionKey{}, c), t, port, opts)
	if err != nil {
		c.record.Error = err.Error()
		_ = write() // the first error says more
		return nil, err
	}
	c.conclude(report)
	return report, write()
}

// searched is a port as a portsearch.Subject.
type searched struct {
	side  *side
	locks locks
}

func (s *searched) Create(o program.Object, at unsafe.Pointer) {
	s.locks[o] = createLock(s.side, o, at)
}

func (s *searched) Bits(o program.Object) uint64 { return s.locks.bitsOf(o) }

func (s *searched) Thread(t int, attached bool, step func(*program.Call), serve func(func(*program.Call) int64)) {
	c := &caller{side: s.side, locks: &s.locks, number: t + 1, ident: pure.Ident(t + 1), step: step}
	if !attached {
		serve(c.perform)
		return
	}
	s.side.WithThread(func(thread Thread) {
		c.thread = thread
		serve(c.perform)
	})
}
