package child

import (
	"os"
	"time"
)

// Watch is the watchdog inside a process, and never returns. It ends the process if the parent is
// gone. Otherwise it calls stalled every so often, with the time for which progress has not changed.
// That time counts only the ticks that the process was awake for, so that a busy or suspended
// machine does not look like a hang.
func Watch(progress func() uint64, stalled func(time.Duration)) {
	const tick = 50 * time.Millisecond
	var seen uint64
	var still time.Duration
	for parent := os.Getppid(); os.Getppid() == parent; still += tick {
		time.Sleep(tick)
		now := progress()
		if now != seen {
			seen, still = now, 0
		}
		stalled(still)
	}
	os.Exit(2)
}
