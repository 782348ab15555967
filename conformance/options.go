package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/internal/check/program"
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
}

const (
	defaultWatchdog = 30 * time.Second
	maxRounds       = 100_000_000
)

// complete checks o, and fills in its defaults.
func (o Options) complete() (Options, error) {
	if o.Programs < 0 || o.Rounds < 0 || o.Watchdog < 0 {
		return o, errors.New("the options Programs, Rounds and Watchdog must not be negative")
	}
	if o.Rounds > maxRounds {
		return o, fmt.Errorf("a race can run at most %d rounds", maxRounds)
	}
	for _, only := range o.Only {
		if !choosesAny(only) {
			return o, fmt.Errorf("nothing is called %q: choose a layer (%s), a kind of lock (%s), or a check such as mutex/hand-off", only,
				strings.Join([]string{LayerScenarios, LayerRounds, LayerPrograms, LayerSearch}, ", "), strings.Join(slices.Sorted(maps.Values(kindNames)), ", "))
		}
	}
	o.Programs, o.Rounds, o.Watchdog = cmp.Or(o.Programs, DefaultPrograms), cmp.Or(o.Rounds, DefaultRounds), cmp.Or(o.Watchdog, defaultWatchdog)
	if o.Starting == nil {
		o.Starting = func(string) {}
	}
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	if o.Calling == nil {
		o.Calling = func(string) {}
	}
	return o, nil
}

// chosen reports whether Options.Only lets a layer run its check of that name.
func (r *run) chosen(layer, check string) bool {
	return len(r.opts.Only) == 0 || slices.ContainsFunc(r.opts.Only, func(only string) bool { return chooses(only, layer, check) })
}

func chooses(only, layer, check string) bool {
	only = strings.TrimSuffix(only, "/") + "/"
	return strings.HasPrefix(layer+"/"+check+"/", only) || check != "" && strings.HasPrefix(check+"/", only)
}

// choosesAny reports whether only is not a slip, which would pass by running nothing.
func choosesAny(only string) bool {
	return chooses(only, LayerPrograms, "") ||
		slices.ContainsFunc(scenarios, func(sc *scenario) bool { return chooses(only, LayerScenarios, sc.name) }) ||
		slices.ContainsFunc(program.Races(), func(race program.Race) bool { return chooses(only, LayerRounds, race.Name) }) ||
		slices.ContainsFunc(program.All(), func(p *program.Program) bool {
			return chooses(only, LayerSearch, p.Name) || familyOf(p) != "" && chooses(only, LayerSearch, nameByFamily(p))
		})
}
