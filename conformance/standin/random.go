package standin

import (
	"github.com/pysync/pysync/internal/check/control"
	"github.com/pysync/pysync/internal/check/reach"
)

// A Number is what a random generator returns.
type Number interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr | ~float32 | ~float64
}

// maxDraw is the most values of one random number that the search tries, as reach.Random says.
const maxDraw = 8

// Draw stands for a function, such as rand.IntN, that returns a random number below
// its argument. The search tries each. If there are too many, that is the refusal.
func Draw[T Number](below func(T) T, site, name string) func(T) T {
	if !control.On {
		return below
	}
	return func(n T) T {
		if n > 0 && n <= maxDraw {
			return T(control.Choose(int(n)))
		}
		control.Blind(reach.Refusal(site, name, reach.Random))
		return below(n)
	}
}

// Jitter stands for a random number that only goes into a duration. The search tries
// a timer at every point whatever its length, so one value serves.
func Jitter[T Number](drawn T) T {
	switch half := T(1) / 2; {
	case !control.On:
		return drawn
	case half != 0:
		return half
	}
	return 1
}
