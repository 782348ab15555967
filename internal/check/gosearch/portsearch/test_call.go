package portsearch

import (
	"fmt"
	"regexp"
	"slices"
	"sync"
	"testing"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A process of the search runs the test again, and must find the same call in it.

// A TestCall is a call of conformance.Test or Search.
type TestCall struct {
	Test     string
	Earlier  int    // how many calls that test has made before
	Stack    string // the user's lines that lead to it
	Repeated bool   // only its turn tells it from another call
}

var (
	stacksMu sync.Mutex
	stacks   = map[*testing.T][]string{} // of each test's calls

	numbered = regexp.MustCompile(`#\d\d+(/|$)`) // as package testing does to subtests that have one name
)

// callIn must be called once for each call, in every process.
func callIn(t *testing.T) TestCall {
	var stack string
	for frame := range control.PortFrames {
		stack += fmt.Sprintln(frame.File, frame.Line)
	}
	stacksMu.Lock()
	defer stacksMu.Unlock()
	earlier := stacks[t]
	stacks[t] = append(earlier, stack)
	return TestCall{t.Name(), len(earlier), stack, slices.Contains(earlier, stack) || numbered.MatchString(t.Name())}
}
