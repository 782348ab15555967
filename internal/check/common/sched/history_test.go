package sched

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/common/fault"
	"github.com/pysync/pysync/internal/check/common/program"
)

func TestHistory(t *testing.T) {
	type moment struct {
		t      int
		call   program.Call
		result int64 // or begins
	}
	const begins = -100
	whole := func(t int, op program.Op, on program.Object, result int64) []moment {
		call := program.Call{Op: op, On: on, Timeout: program.Brief}
		return []moment{{t, call, begins}, {t, call, result}}
	}
	const ok, seq, word = program.OK, program.Seq, program.Word8
	lockWrite, unlockWrite := whole(0, program.LockWrite, seq, ok), whole(0, program.UnlockWrite, seq, ok)
	beginRead, endRead := whole(1, program.BeginRead, seq, 0), whole(1, program.EndRead, seq, ok)
	woken := whole(1, program.Park, word, ok)

	for _, c := range []struct {
		want fault.Kind
		run  [][]moment
	}{
		{fault.AcceptsOverlap, [][]moment{beginRead, lockWrite, unlockWrite, endRead}},
		// The same write, where it may have come after the read had taken effect.
		{fault.None, [][]moment{beginRead, endRead[:1], lockWrite, unlockWrite, endRead[1:]}},
		{fault.None, [][]moment{beginRead[:1], lockWrite, beginRead[1:], unlockWrite}},
		{fault.ReadDuringWrite, [][]moment{whole(1, program.BeginRead, seq, 1)}},
		{fault.WakeUpUnsent, [][]moment{woken}},
		{fault.None, [][]moment{woken[:1], whole(0, program.UnparkAll, word, ok), woken[1:]}},
		{fault.None, [][]moment{woken, whole(0, program.Unpark, word, 2<<1)}},
		{fault.WakeUpUnreported,
			[][]moment{whole(1, program.Park, word, program.No), whole(0, program.Unpark, word, 2<<1)}},
		{fault.NoMoreWaiters, [][]moment{woken, whole(0, program.Unpark, word, 2<<1|1)}},
		{fault.WordUnchanged, [][]moment{whole(1, program.Park, word, program.Again)}},
		{fault.TwoOwners,
			[][]moment{whole(0, program.TryLock, program.MutexA, ok), whole(1, program.Lock, program.MutexA, ok)}},
	} {
		var h History
		var first fault.Kind
		for _, moments := range c.run {
			for _, m := range moments {
				if m.result == begins {
					h.Began(m.t, &m.call)
					continue
				}
				first = cmp.Or(first, h.Returned(m.t, &m.call, m.result).Kind)
			}
		}
		assert.Equal(t, c.want, cmp.Or(first, h.Finished()))
	}
}
