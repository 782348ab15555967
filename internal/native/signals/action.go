package signals

import "math/bits"

// limit is above every signal's number.
const limit = 65

// A set has a bit for each signal, as the system's masks do.
type set uint64

//go:nosplit
//go:norace
func (s set) has(sig int) bool { return s>>uint(sig-1)&1 != 0 }

func (s set) all(yield func(int) bool) {
	for s != 0 && yield(bits.TrailingZeros64(uint64(s))+1) {
		s &= s - 1
	}
}

// An action is Linux's struct sigaction, as its kernel has it.
type action struct {
	handler  uintptr
	flags    uint64
	restorer uintptr
	mask     set
}

// SIG_DFL and SIG_IGN.
const (
	defaultHandler = iota
	ignoreHandler
)
