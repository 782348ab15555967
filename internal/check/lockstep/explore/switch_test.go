//go:build pysync_explore

package explore

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/twinside"
)

var draws = flag.Int("draws", 1, "how many programs TestALoadOfAnUnusedVariableChangesNoOutcome makes of each part")

// vocabulary has every call of 3.13, in families of parts that can meet. A load may go after each ";".
var vocabulary = [][]string{
	{
		"lock m; unlock m", "if try-lock m {; unlock m; }", "if lock m 5ms {; try-unlock m; }", "is-locked m",
		"fork", "join", "lock m; fork; unlock m",
	},
	{"raw-lock m; raw-unlock m"},
	{"notify e", "is-set e", "wait e", "wait e 5ms detach"},
	{"do o", "do o fails", "do o {; increment y; }", "equals y 1"},
	{"recursive-lock r; lock r; unlock r; unlock r", "is-mine r"},
	{"rlock rw; runlock rw", "wlock rw; wunlock rw"},
	{"lock-write s; unlock-write s", "lock-write s; abandon-write s", "begin-read s; end-read s"},
	{"lock-write s; store x 2; after-fork s", "load x; after-fork s"},
	{"park w 0 5ms", "store w 1; unpark w", "unpark-all w"},
	{"begin a; detach; attach; end", "begin a b; end", "begin a; pin; detach; attach; unpin; end", "is-locked a"},
	{"stop-world; load y; start-world", "store y 1; detach; attach; store y 0", "finalize"},
	{"if lock-context m {; unlock m; }", "lock m; unlock m"},
	{"wait-context e; done o", "notify e; do o"},
	{
		"if rlock-context rw {; runlock rw; }", "if wlock-context rw {; wunlock rw; }",
		"if try-rlock rw {; runlock rw; }", "if try-wlock rw {; wunlock rw; }",
	},
	{
		"lock m; cond-wait c m; unlock m", "lock m; cond-wait c m 5ms; unlock m",
		"lock m; cond-wait-context c m; unlock m", "signal c", "broadcast c",
	},
	{"add g 1; done g", "group-wait g", "group-wait g 5ms", "group-wait-context g"},
}

// A call that affected other threads with no step would happen at once after the call before it.
// A load in between would then let another thread in, and so add an outcome.
func TestALoadOfAnUnusedVariableChangesNoOutcome(t *testing.T) {
	c, err := NewOracle(t.Context(), reference(t, "").Source)
	require.NoError(t, err)
	twin := twinside.New()
	used := map[program.Op]bool{program.RecursiveLockTimed: true, program.RecursiveTryUnlock: true} // from 3.14
	endings := func(text string) map[string]bool {
		p := withFile(t, Options{}, text).Program
		for _, call := range slices.Concat(p.Threads...) {
			used[call.Op] = true
		}
		side := c.side(p).Stateful()
		if p.Sides() == program.Twin {
			var done func()
			twin.As(program.Twin)
			side, done = twin.Stateful(1<<30, 1<<30)
			defer done()
		}
		all := map[string]bool{}
		plan := sched.Plan{Order: sched.EveryState, Limit: fileStateBudget, Outcomes: true}
		result := sched.Search(p, []sched.Side{side}, new(sched.SharedProgress), plan, func(f *sched.Finding) {
			all[f.Summary()] = true
		})
		if result.Opaque {
			t.Skip("the states of a side cannot be known here")
		}
		require.True(t, result.Complete, text)
		for _, o := range result.Reached {
			all[describeWithoutUnused(p, o.Outcome)] = true
		}
		return all
	}

	random := rand.New(rand.NewPCG(1, 2))
	pick := func(list ...string) string { return list[random.IntN(len(list))] }
	for _, family := range vocabulary {
		for _, part := range slices.Repeat(family, *draws) {
			for _, setting := range []string{"", pick("gil: yes\n", "attached: yes\n")} {
				text := fmt.Sprintf("%st1:; %s%s;\n%st2:; load x; %s;", setting,
					pick("store x 1; ", "spawn; store x 1; "), part, pick("", "", "daemon "), pick(family...))
				want := endings(text)
				for i := range text {
					if text[i] == ';' {
						longer := text[:i] + "; load unused" + text[i:]
						require.Equal(t, want, endings(longer), longer)
					}
				}
			}
		}
	}
	for op := range program.NumOps {
		assert.True(t, used[op], "no part has %v", op)
	}
}

// describeWithoutUnused words o without the load, and without the call at which a thread is left.
func describeWithoutUnused(p *program.Program, o program.Outcome) string {
	var text strings.Builder
	for t, results := range o.Results {
		for i, result := range results {
			c := &p.Threads[t][i]
			switch {
			case result == program.Stuck, result == program.Abandoned:
				text.WriteString("waits; ")
			case result != program.NotMade && result != program.Vanished && c.Op.HasResult() &&
				p.NameOf(c.On) != "unused":
				fmt.Fprintf(&text, "%s = %d; ", p.Show(c), result)
			}
		}
		text.WriteString("| ")
	}
	for i, object := range p.Objects() {
		if p.NameOf(object) != "unused" {
			fmt.Fprint(&text, o.Words[i], " ")
		}
	}
	return text.String()
}
