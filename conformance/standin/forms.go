package standin

// This file has the rare forms of channel operations.

// Ranging starts a loop over c that has one variable for all its turns, as before Go 1.22.
func Ranging[T any](c <-chan T) (_ *ReceiveCase[T], variable T) { return Receiving(c), variable }

// Relay receives from c, and returns a channel that gives the same at once. It serves
// "v, ok = <-c" where ok has a type of its own, to which no function's result converts.
func Relay[T any](c <-chan T) <-chan T {
	relay := make(chan T, 1)
	if v, ok := ReceiveOK(c); ok {
		relay <- v
	}
	close(relay)
	return relay
}
