package suite

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/report/verdict"
)

// Options are conformance.Options, which convert to them.
type Options struct {
	Reference      *pysync.Library
	Seed           uint64
	Programs       int
	Watchdog       time.Duration
	Starting       func(what string)
	Rounds         int
	Waive          []string
	Only           []string
	TrustReference bool
	Progress       func(layer string, done, total int)
	Calling        func(call string)
	PromisesOnly   bool
}

const (
	defaultWatchdog = 30 * time.Second
	maxRounds       = 100_000_000
)

// complete checks o, and fills in the defaults that users need not know by name.
func (o *Options) complete() error {
	if o.Programs < 0 || o.Rounds < 0 || o.Watchdog < 0 {
		return errors.New("the options Programs, Rounds and Watchdog must not be negative")
	}
	if o.Rounds > maxRounds {
		return fmt.Errorf("a race can run at most %d rounds", maxRounds)
	}
	for _, only := range o.Only {
		if err := checkChoice(only); err != nil {
			return err
		}
	}
	if o.Watchdog = cmp.Or(o.Watchdog, defaultWatchdog); o.Starting == nil {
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

// checkChoice refuses a slip, which would pass by running nothing.
func checkChoice(only string) error {
	var names, locks []string
	for _, l := range layers {
		if names = append(names, l.name); slices.ContainsFunc(l.checks(), func(check string) bool { return chooses(only, l.name, check) }) {
			return nil
		}
	}
	for _, lock := range slices.Sorted(maps.Keys(verdict.BuiltOn)) {
		locks = append(locks, string(lock))
	}
	return fmt.Errorf("nothing is called %q: choose a layer (%s), a kind of lock (%s), or a check such as mutex/hand-off",
		only, strings.Join(names, ", "), strings.Join(locks, ", "))
}

// chosen reports whether Options.Only lets a layer run its check of that name.
func (r *Run) chosen(layer, check string) bool {
	return len(r.opts.Only) == 0 || slices.ContainsFunc(r.opts.Only, func(only string) bool { return chooses(only, layer, check) })
}

func chooses(only, layer, check string) bool {
	only = strings.TrimSuffix(only, "/") + "/"
	return strings.HasPrefix(layer+"/"+check+"/", only) || check != "" && strings.HasPrefix(check+"/", only)
}

// foundationsFirst orders checks by name, so that a cause is met before its effects.
func foundationsFirst(a, b string) int {
	return verdict.FoundationsFirst(verdict.LockIn(a), verdict.LockIn(b))
}
