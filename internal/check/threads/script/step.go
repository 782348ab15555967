package script

import (
	"strconv"
	"strings"

	"github.com/pysync/pysync/internal/check/common/program"
	"github.com/pysync/pysync/internal/check/report/verdict"
	"github.com/pysync/pysync/internal/check/threads/port"
)

// A step is one call by one thread. Its text is like "t1 Begin X Y".
type step struct {
	thread   int
	op       *op
	on, with program.Object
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
	for _, o := range [...]program.Object{s.on, s.with} {
		if o != program.None {
			text += " " + cellOf(o).name
		}
	}
	return text
}

// parseStep reads the text of a step in one of the suite's own scripts.
func parseStep(text string) step {
	words := strings.Fields(text)
	s := step{thread: int(words[0][1] - '0')}
	name, wrong := strings.CutPrefix(words[1], "!")
	if len(words) > 2 {
		s.on = objectNamed(words[2])
	}
	if len(words) > 3 {
		s.with = objectNamed(words[3])
	}
	for _, op := range ops {
		if op.name == name && op.on == port.FeatureOf(s.on) {
			s.op, s.wrong = op, wrong
			return s
		}
	}
	panic("no such step: " + text)
}

func (s step) needs() port.Features {
	if s.wrong {
		return s.op.on | s.op.needs | port.Guards
	}
	return s.op.on | s.op.needs
}

// lock returns the kind of lock that s is about.
func (s step) lock() verdict.Lock {
	switch {
	case s.op.needs.Has(port.Sections):
		return verdict.Section
	case s.op == cancel:
		return verdict.RWMutex // only its writer can be cancelled
	}
	return lockOf(s.on)
}

// perform takes the step, on a's goroutine.
func (s step) perform(a *actor) (r result) {
	if s.wrong {
		defer func() {
			if recover() != nil {
				r = panicked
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
	c.On, c.With = s.on, s.with
	switch {
	case c.Op == program.Park:
		// The op's Value says whether to expect the word with its top bit flipped.
		c.Value = int64(patternOf(c.On)) ^ c.Value<<(8*c.On.Size()-1)
	case c.Op == program.Begin && s.with != program.None:
		c.Op = program.Begin2
	}
	return c
}

func (s step) call(a *actor) result {
	c := s.programCall()
	return resultOf(c.Op, a.Perform(&c))
}
