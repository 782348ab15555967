package conformance

import (
	"strconv"
	"strings"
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
		kind = cells[s.a].kind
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
	return s.op.run(a, s)
}
