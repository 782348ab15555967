package standin

import (
	"cmp"

	"github.com/pysync/pysync/internal/check/gosearch/control"
)

// A Number is what a random generator returns.
type Number interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr | ~float32 |
		~float64
}

// MaxDraws is the most values of one random number that the search tries.
const MaxDraws = 16

// Draw stands for a function, such as rand.IntN, that returns a random number below
// its argument. The search tries each, if there are few. If not, it is as for Drawn.
func Draw[T Number](below func(T) T, draws int, refusal string) func(T) T {
	if !control.On() {
		return below
	}
	return func(n T) T {
		if n > 0 && n <= MaxDraws {
			return T(control.Choose(int(n)))
		}
		return Drawn(below(n), draws, refusal)
	}
}

// Drawn stands for a random number of a wide range. The search tries the first draws
// integers, or as many fractions. If the user has not allowed that, it is a refusal.
func Drawn[T Number](drawn T, draws int, refusal string) T {
	switch {
	case !control.On():
		return drawn
	case draws == 0:
		control.Refuse(refusal)
		return drawn
	case T(1)/2 != 0:
		return T(control.Choose(draws)) / T(draws)
	}
	return T(control.Choose(draws))
}

// Jitter stands for a random number that only goes into a duration. The search tries
// a timer at every point whatever its length, so one value serves.
func Jitter[T Number](drawn T) T {
	if !control.On() {
		return drawn
	}
	return cmp.Or(T(1)/2, 1) // a fraction, or else an integer
}
