//go:build !((linux || darwin) && (amd64 || arm64))

package signals

// Here there is no sigaction, or no Python can be loaded.

const (
	catchable, vital, essential, shared, frequent, failedWrite set = 0, 0, 0, 0, 0, 0

	sigURG, noChildWait, withInfo, onStack, oneShot = 0, 0, 0, 0, 0
)

type stack struct{}

func sigaction(int, *action) action { return action{} }
func swapStack(*stack) stack        { return stack{} }
func swapMask(*set) set             { return 0 }
func raise(int)                     {}
