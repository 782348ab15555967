//go:build !linux

package rounds

import "time"

// migrate would move the calling thread to another processor, if there were a way.
func migrate() {}

func doze(d time.Duration) { time.Sleep(d) }
