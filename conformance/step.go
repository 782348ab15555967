package conformance

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/program"
	"github.com/pysync/pysync/pure"
)

// A step is one call by one thread. Its text is like "t1 Begin X Y".
type step struct {
	thread int
	op     *op
	a, b   cellID
	// later holds the step back until every waiter is owed a hand-off.
	later bool
	// wrong marks misuse, written "!Unlock". All that is seen is whether it panics.
	wrong bool
}

func (s step) String() string {
	text := "t" + strconv.Itoa(s.thread) + " "
	if s.wrong {
		text += "!"
	}
	text += s.op.name
	for _, id := range [...]cellID{s.a, s.b} {
		if id != noCell {
			text += " " + cells[id].name
		}
	}
	return text
}

// parseStep reads the text of a step in one of the suite's own scripts.
func parseStep(text string) step {
	words := strings.Fields(text)
	s := step{thread: int(words[0][1] - '0'), a: noCell, b: noCell}
	name, wrong := strings.CutPrefix(words[1], "!")
	var kind features
	if len(words) > 2 {
		s.a = cellNamed(words[2])
		kind = cells[s.a].kind()
	}
	if len(words) > 3 {
		s.b = cellNamed(words[3])
	}
	for _, op := range ops {
		if op.name == name && op.on == kind {
			s.op, s.wrong = op, wrong
			return s
		}
	}
	panic("conformance: no such step: " + text)
}

func (s step) needs() features {
	if s.wrong {
		return s.op.on | s.op.needs | hasGuards
	}
	return s.op.on | s.op.needs
}

// perform makes the call, on a's goroutine.
func (s step) perform(a *actor) (result string) {
	if s.wrong {
		defer func() {
			if recover() != nil {
				result = "panics"
			}
		}()
	}
	if s.op.run != nil {
		return s.op.run(a, s)
	}
	return s.call(a)
}

// programCall returns the op's call on the step's cells.
func (s step) programCall() program.Call {
	c := s.op.call
	c.On, c.With = s.a.object(), s.b.object()
	switch {
	case c.Op == program.Park:
		// The op's Value says whether to expect the word with its top bit flipped.
		c.Value = int64(patternOf(c.On)) ^ c.Value<<(8*c.On.Size()-1)
	case c.Op == program.Begin && s.b != noCell:
		c.Op = program.Begin2
	}
	return c
}

// call makes that call, and words its result.
func (s step) call(a *actor) string {
	c := s.programCall()
	if s.op.needs.has(hasSections) {
		return wordsFor(c.Op, a.perform(&c))
	}
	return wordsFor(c.Op, a.performPlain(&c))
}

// wordsFor returns a result as the scripts and a Row have it.
func wordsFor(op program.Op, result int64) string {
	switch {
	case op == program.LockTimed:
		return pure.LockStatus(result).String()
	case result == nonsense:
		return "a value that it was never given"
	case op == program.BeginRead:
		return strconv.FormatInt(result, 10)
	case op == program.Park:
		return parkStatuses[result].String()
	case op == program.Unpark && result == noCallback:
		return "no callback"
	case op == program.Unpark && result>>1 == 0:
		return fmt.Sprintf("(<nil>, %t)", result&1 != 0)
	case op == program.Unpark:
		return fmt.Sprintf("(t%d, %t)", result>>1-1, result&1 != 0)
	case op == program.Do:
		return [...]string{errAttempt.Error(), "nil"}[result]
	case op == program.WLockContext:
		return [...]string{context.Canceled.Error(), "<nil>"}[result]
	case op.HasResult():
		return strconv.FormatBool(result == program.OK)
	}
	return done
}
