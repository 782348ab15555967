//go:build !race

package futex

const raceEnabled = false

func raceAcquire(*Mutex) {}

func raceRelease(*Mutex) {}
