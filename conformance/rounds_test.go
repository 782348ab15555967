package conformance_test

import (
	"context"
	"runtime"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/pure"
)

// The races of a port are met by chance, and a run stops at the first. So a test
// allows far more rounds than it takes, and does not depend on luck.
const plenty = 2_000_000

func TestRoundsFindARaceAndShowItsCalls(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("a window of nanoseconds takes two processors")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, c := range []struct{ fault, race, name, trace string }{
		{unlockStores, "mutex/unlock+lock", "mutex/lost-wake-up", "t2 Lock(a) begins"},
		{notifyIsSplit, "event/notify+wait", "event/lost-wake-up", "t2 EventWait(event) begins"},
		{parkChecksEarly, "parking-lot/unpark+park", "parking-lot/lost-wake-up", "t2 Park(word8, 0x0, forever) begins"},
		{unparkAllForgets, "parking-lot/unpark-all+brief", "parking-lot/lost-wake-up", "t1 UnparkAll(word8) begins"},
	} {
		t.Run(c.fault, func(t *testing.T) {
			// With a watchdog this long, the finding cannot be its doing.
			opts := conformance.Options{Only: []string{"rounds/" + c.race}, Rounds: plenty, Watchdog: 24 * time.Hour}
			report := check(t, newRacy(c.fault), opts)
			require.Equal(t, []string{c.name}, names(report), "%v", report.Layers)
			assert.Contains(t, report.Findings[0].Detail, c.trace)
			assert.Equal(t, conformance.Failed, statuses(report)[conformance.LayerRounds])
			assert.Equal(t, 1, runtime.GOMAXPROCS(0), "it is put back")

			opts.Rounds = 200
			assert.Empty(t, names(check(t, newRacy(""), opts)), "without the fault")
		})
	}
}

// A deafLot never lets a timeout pass.
type deafLot struct {
	conformance.ParkingLot
	until <-chan struct{}
}

func (l deafLot) Park(at unsafe.Pointer, size uintptr, expected uint64, timeout time.Duration,
	arg any) pure.ParkStatus {
	status := l.ParkingLot.Park(at, size, expected, timeout, arg)
	if status == pure.ParkTimeout {
		<-l.until
	}
	return status
}

func TestASleeperAmongTimeoutsIsFoundWithoutTheWatchdog(t *testing.T) {
	port := conformance.Port{Name: "deaf", ParkingLot: deafLot{conformance.Twin().ParkingLot, t.Context().Done()}}
	report := check(t, port, conformance.Options{Only: []string{"parking-lot/widths"}, Watchdog: 24 * time.Hour})
	require.Equal(t, []string{"parking-lot/lost-wake-up"}, names(report))
	assert.Regexp(t, `50µs\) +timeout +waits`, report.Findings[0].Detail)
}

// An oddMutex goes wrong in its own way when it finds itself locked.
type oddMutex struct {
	conformance.Mutex
	contended func(m conformance.Mutex)
}

func (m oddMutex) Lock() {
	if !m.TryLock() {
		m.contended(m.Mutex)
	}
}

func (m oddMutex) Unlock() { m.TryUnlock() }

func TestRoundsNameEachSymptom(t *testing.T) {
	for name, contended := range map[string]func(context.Context) func(conformance.Mutex){
		"mutex/exclusion": func(context.Context) func(conformance.Mutex) { return func(conformance.Mutex) {} },
		"mutex/panic": func(context.Context) func(conformance.Mutex) {
			return func(conformance.Mutex) { panic("oops") }
		},
		"mutex/hang": func(ctx context.Context) func(conformance.Mutex) {
			return func(conformance.Mutex) {
				for ctx.Err() == nil {
					time.Sleep(time.Millisecond)
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			port := conformance.Port{Name: name, Mutex: func(at unsafe.Pointer) conformance.Mutex {
				return oddMutex{(*pure.Mutex)(at), contended(t.Context())}
			}}
			opts := conformance.Options{Only: []string{"rounds/mutex/unlock+lock"}, Rounds: plenty}
			if name == "mutex/hang" {
				opts.Watchdog = 200 * time.Millisecond
			}
			assert.Equal(t, []string{name}, names(check(t, port, opts)))
		})
	}
}

func TestRoundsCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := conformance.Options{Reference: need.Reference(t), Only: []string{"rounds"}, Rounds: plenty,
		Starting: func(string) {
			cancel()
		}}
	_, err := conformance.Check(ctx, conformance.Twin(), opts)
	assert.ErrorIs(t, err, context.Canceled)
}
