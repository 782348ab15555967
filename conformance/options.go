package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/pysync/pysync"
)

// Options adjust a run. The zero value is the usual one.
type Options struct {
	// Reference is the C to compare with. If it is nil, that is the compiled
	// engine, or else a library built from the files that "pysync fetch" cached.
	Reference *pysync.Library
	// Seed is the seed of the first random program.
	Seed uint64
	// Programs is how many to run; 0 means DefaultPrograms.
	Programs int
	// Watchdog is how long a call may neither return nor sleep before that counts
	// as a hang, which ends the run; 0 means 30 seconds.
	Watchdog time.Duration
	// Starting, if not nil, is told of each scenario, race and program before it runs.
	Starting func(what string)

	// Rounds is how often each race runs; 0 means DefaultRounds.
	Rounds int
	// Waive names the findings that are known and accepted. They are still listed,
	// but do not fail the run.
	Waive []string
	// Only, if not empty, chooses what runs. Each entry is a layer ("rounds"), a kind
	// of lock ("mutex"), a check ("mutex/hand-off"), or a layer and then one of
	// those ("rounds/mutex").
	Only []string
	// TrustReference runs scenarios and races on the port alone. Otherwise the
	// scenarios also run on the reference, and so do the races if Reference is set.
	TrustReference bool

	// Progress, if not nil, is told how many of a layer's checks are done. A long
	// check tells it the same again, to show that it is getting on.
	Progress func(layer string, done, total int)
	// Calling, if not nil, is told of each call of a script or a program before it
	// is made, and of each thread of a race. It is for ports that crash.
	Calling func(call string)

	// PromisesOnly judges exclusion, wake-ups, results and panics, and nothing about
	// state words or the order of waiters. A waiter may then spin or poll. It is for a
	// port that wraps another lock, and [Port.Locker] implies it.
	PromisesOnly bool
}

// The usual sizes of a run.
const (
	// DefaultPrograms is the number of random programs.
	DefaultPrograms = 1000
	// DefaultRounds is how often each race runs.
	DefaultRounds = 1000
)

const (
	defaultWatchdog = 30 * time.Second
	maxRounds       = 100_000_000
)

// complete checks o, and fills in the defaults.
func (o *Options) complete() error {
	if o.Programs < 0 || o.Rounds < 0 || o.Watchdog < 0 {
		return errors.New("the options Programs, Rounds and Watchdog must not be negative")
	}
	if o.Rounds > maxRounds {
		return fmt.Errorf("a race can run at most %d rounds", maxRounds)
	}
	for _, only := range o.Only {
		err := checkChoice(only)
		if err != nil {
			return err
		}
	}
	o.Programs = cmp.Or(o.Programs, DefaultPrograms)
	o.Rounds = cmp.Or(o.Rounds, DefaultRounds)
	o.Watchdog = cmp.Or(o.Watchdog, defaultWatchdog)
	if o.Starting == nil {
		o.Starting = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	if o.Calling == nil {
		o.Calling = func(string) {}
	}
	return nil
}
