//go:build pysync_explore

package explore

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

func ordersOf(t *testing.T, opts Options, text string) *Report {
	p, err := program.Parse([]byte(text))
	require.NoError(t, err)
	opts.Only, opts.Program, opts.File, opts.Passes = nil, p, "test.txt", OnlyOrders
	report := run(t, opts)
	require.Equal(t, 1, report.MemoryOrders.Programs)
	return report
}

func TestUnusualButCorrectProgramsHaveNoRace(t *testing.T) {
	for name, text := range map[string]string{
		"a mutex as a semaphore": "t1: lock a; notify e; is-locked a; is-locked a\n t2: wait e; unlock a\n t3: lock " +
			"a; unlock a",
		"a read lock passed on": "t1: rlock r; notify e; is-set e; is-set e\n t2: wait e; runlock r\n t3: wlock " +
			"r; wunlock r",
		"two notifiers": "t1: notify e\n t2: notify e\n t3: is-set e; wait e",
		"two seqlocks": "t1: lock-write s; lock-write u; unlock-write s; unlock-write u\n" +
			"t2: begin-read s; begin-read u; end-read s; end-read u",
	} {
		t.Run(name, func(t *testing.T) {
			report := ordersOf(t, reference(t, ""), text)
			assert.Empty(t, report.Findings)
			assert.Equal(t, 1, report.MemoryOrders.Finished)
		})
	}
}

// Each thread sets one event and looks at the other, and T3 waits for ever unless
// one of them has seen the other's.
const storeBuffering = `
t1: notify x; if is-set y { notify z }
t2: notify y; if is-set x { notify z }
t3: wait z`

func TestTheTotalOrderReachesTheC(t *testing.T) {
	assert.Empty(t, ordersOf(t, reference(t, ""), storeBuffering).Findings)

	weaker := redefining(t, "", "_Py_atomic_load_uint8(p)", "__atomic_load_n(p, __ATOMIC_ACQUIRE)")
	findings := ordersOf(t, weaker, storeBuffering).Findings
	require.Len(t, findings, 1)
	assert.Equal(t, fault.Deadlock.With().Summary(), findings[0].Summary)
	assert.Contains(t, texts(findings[0].C), "loads x: finds 0, which is stale [acquire]")
}

func TestCompareAndSwapMayFailOnAStaleValue(t *testing.T) {
	// T1 makes both its steps. T2 loads the first value, and its CAS finds the second.
	const moves = "a2bBbA"
	p, err := program.Parse([]byte("t1: lock a; unlock a\n t2: try-lock a"))
	require.NoError(t, err)
	replay := func(opts Options) (*Report, error) {
		opts.Only, opts.Program, opts.File = nil, p, "test.txt"
		opts.Replay = "v1:" + p.Name + ":" + p.Fingerprint() + ":orders:" + moves
		return opts.run(t.Context())
	}
	_, err = replay(reference(t, ""))
	assert.ErrorIs(t, err, errUnfollowed, "a seq_cst failure finds the newest value")

	report, err := replay(redefining(t, "", "_Py_atomic_compare_exchange_uint8(p, old, v)",
		"__atomic_compare_exchange_n(p, old, v, 0, __ATOMIC_SEQ_CST, __ATOMIC_RELAXED)"))
	require.NoError(t, err)
	lines := texts(report.Replayed.C)
	assert.Equal(t, []string{"tries CAS a 0→1: fails, finds 1, which is stale [relaxed]", "returns no"},
		lines[len(lines)-2:])
}

func TestTooManyPlainAccessesAreReported(t *testing.T) {
	opts := redefining(t, "^seq/wraps$", "_Py_atomic_fence_release()",
		"int big[5000], *p = big; while (p < big + 5000) *p++ = 0")
	opts.Passes = OnlyOrders
	assert.True(t, slices.ContainsFunc(run(t, opts).Findings, func(f *Finding) bool {
		return strings.Contains(f.Summary, "more plain accesses")
	}))
}
