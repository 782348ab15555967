//go:build !(linux && (amd64 || arm64))

package signals

import "sync"

// Here nothing is redirected. A signal has one handler, and what both want stays Go's. On macOS
// that handler ignores SIGPIPE by itself.

var (
	standIns struct{ route, toMain uintptr }
	tableMu  sync.Mutex
)

func redirect()         {}
func increment(any)     {}
func threadID() uintptr { return 0 }
func unlock(set)        { tableMu.Unlock() }

func lock() set {
	tableMu.Lock()
	return 0
}
