package sched

import (
	"cmp"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/program"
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
		want string
		run  [][]moment
	}{
		{acceptsOverlap, [][]moment{beginRead, lockWrite, unlockWrite, endRead}},
		// The same write, where it may have come after the read had taken effect.
		{"", [][]moment{beginRead, endRead[:1], lockWrite, unlockWrite, endRead[1:]}},
		{"", [][]moment{beginRead[:1], lockWrite, beginRead[1:], unlockWrite}},
		{"a read begins during a write", [][]moment{whole(1, program.BeginRead, seq, 1)}},
		{"a park reports a wake-up that nobody sent", [][]moment{woken}},
		{"", [][]moment{woken[:1], whole(0, program.UnparkAll, word, ok), woken[1:]}},
		{"", [][]moment{woken, whole(0, program.Unpark, word, 2<<1)}},
		{"an unpark chooses a waiter, whose park does not report it", [][]moment{whole(1, program.Park, word, program.No), whole(0, program.Unpark, word, 2<<1)}},
		{"an unpark is told of more waiters, and there are none", [][]moment{woken, whole(0, program.Unpark, word, 2<<1|1)}},
		{"a park finds its word changed, and nobody has changed it", [][]moment{whole(1, program.Park, word, program.Again)}},
		{twoOwners, [][]moment{whole(0, program.TryLock, program.MutexA, ok), whole(1, program.Lock, program.MutexA, ok)}},
	} {
		var h History
		var first string
		for _, moments := range c.run {
			for _, m := range moments {
				if m.result == begins {
					h.Began(m.t, &m.call)
					continue
				}
				wrong, _ := h.Returned(m.t, &m.call, m.result)
				first = cmp.Or(first, wrong)
			}
		}
		assert.Equal(t, c.want, cmp.Or(first, h.Finished()))
	}
}
