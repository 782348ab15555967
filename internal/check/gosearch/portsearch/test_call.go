package portsearch

import (
	"fmt"
	"regexp"
	"runtime"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A process of the search runs the test again, and must find the same call in it.

// A TestCall is a call of conformance.Test or Search.
type TestCall struct {
	Test    string
	Earlier int    // how many calls that test has made before
	Stack   string // the user's lines that lead to it
}

// NewTestCall is called by the named test, after so many earlier calls.
func NewTestCall(test string, earlier int) TestCall {
	c := TestCall{Test: test, Earlier: earlier}
	for depth := 0; ; depth++ {
		pc, file, line, ok := runtime.Caller(depth)
		if !ok {
			return c
		}
		if control.InPort(runtime.FuncForPC(pc).Name()) {
			c.Stack += fmt.Sprintln(file, line)
		}
	}
}

const inMapOrder = "the test reads a map, and repeats a call of package conformance, so the calls may come " +
	"in another order in each process of the search. Give each call a t.Run with a name of its own"

var (
	earlierCalls = map[TestCall]bool{}
	numbered     = regexp.MustCompile(`#\d\d+(/|$)`) // as package testing does to subtests that have one name
)

// isAmbiguous reports whether only its turn tells c from another call, and a map may have decided that.
// It must be asked of every call.
func (c TestCall) isAmbiguous() bool {
	c.Earlier = 0
	repeated := earlierCalls[c] || numbered.MatchString(c.Test)
	earlierCalls[c] = true
	return repeated && control.Observed().SetUpReadMap
}
