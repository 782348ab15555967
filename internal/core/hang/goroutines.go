package hang

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"time"
)

// Unknown is the length of a wait that was timed by a synctest bubble's clock.
const Unknown time.Duration = -1

// A Goroutine is one entry of the runtime's dump of goroutines.
type Goroutine struct {
	Name   string  // as the dump has it, such as "goroutine 7"
	Stack  string  // without the frames inside Wait
	Locked bool    // to its OS thread
	State  uintptr // that of its innermost Inside, or 0
	Inside string  // its frames within that, or all of them

	// The rest is set if it is inside Wait.
	Waiting bool
	Kind    Kind
	Lock    uintptr
	Since   time.Duration
	For     time.Duration
}

// Goroutines returns every goroutine at one instant, for which it stops the world.
func Goroutines() []Goroutine {
	dump := stacks(true)
	now := time.Since(epoch)
	// The caller comes first. In a bubble, its clock is not that of other goroutines.
	first, _, _ := strings.Cut(dump, "\n")
	marker := runtime.FuncForPC(reflect.ValueOf(waiting).Pointer()).Name() + "("
	inside := runtime.FuncForPC(reflect.ValueOf(Inside).Pointer()).Name() + "("

	var all []Goroutine
	for entry := range strings.SplitSeq(strings.TrimSpace(dump), "\n\n") {
		header, frames, _ := strings.Cut(entry, "\n")
		g := Goroutine{Name: nameIn(header), Stack: frames, Locked: strings.Contains(header, "locked to thread")}
		var arguments string
		g.Inside, arguments, _ = strings.Cut(frames, inside)
		_, _ = fmt.Sscanf(arguments, "0x%x,", &g.State)
		g.findWait(marker)
		if g.Waiting {
			g.For = max(now-g.Since, 0)
			if bubbleIn(header) != bubbleIn(first) {
				g.For = Unknown
			}
		}
		all = append(all, g)
	}
	return all
}

// findWait reads the arguments of g's innermost Wait. If that is part of a longer
// wait for the same thing, the outer one says when it began.
func (g *Goroutine) findWait(marker string) {
	for rest := g.Stack; ; {
		_, after, more := strings.Cut(rest, marker)
		if !more {
			return
		}
		rest = after
		var kind, lock, began uint64
		if _, err := fmt.Sscanf(after, "0x%x, 0x%x, 0x%x,", &kind, &lock, &began); err != nil {
			continue // marked as inaccurate: the goroutine is on its way in or out
		}
		if g.Waiting && (g.Kind != Kind(kind) || g.Lock != uintptr(lock)) {
			return
		}
		g.Waiting, g.Kind, g.Lock, g.Since = true, Kind(kind), uintptr(lock), time.Duration(began)
		g.Stack = dropFrames(after, 2) // waiting and Wait
	}
}

// dropFrames removes the first n frames of a stack. Each takes two lines.
func dropFrames(stack string, n int) string {
	for range 2 * n {
		_, stack, _ = strings.Cut(stack, "\n")
	}
	return stack
}

// nameIn returns the start of a line such as "goroutine 7 [select, 2 minutes]:".
func nameIn(header string) string {
	word, rest, _ := strings.Cut(header, " ")
	number, _, _ := strings.Cut(rest, " ")
	return word + " " + number
}

// bubbleIn returns the number of the synctest bubble that such a line names, or 0.
func bubbleIn(header string) (number int) {
	_, after, _ := strings.Cut(header, "synctest bubble ")
	_, _ = fmt.Sscanf(after, "%d", &number)
	return number
}

// stacks is runtime.Stack with a buffer that is large enough.
func stacks(all bool) string {
	size := 4 << 10
	if all {
		size = 2 << 10 * (runtime.NumGoroutine() + 16)
	}
	for ; ; size *= 2 {
		buffer := make([]byte, size)
		n := runtime.Stack(buffer, all)
		if n < size {
			return string(buffer[:n])
		}
	}
}
