//go:build !linux

package futex

import "time"

const supported = false

func sysWait(*uint32, uint32, time.Duration, Scope) (Status, error) { return 0, errUnsupported }

func sysWake(*uint32, int, Scope) (int, error) { return 0, errUnsupported }

func writable(*uint32) bool { return false }
