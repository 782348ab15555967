//go:build !linux

package rounds

import "time"

// hop would move the calling thread to another processor, if there were a way.
func hop() {}

func doze(d time.Duration) { time.Sleep(d) }
