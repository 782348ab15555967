//go:build !(linux && (amd64 || arm64))

package signals

// Here a signal has one handler, and what both want stays Go's. On macOS that
// handler ignores SIGPIPE by itself.

func routed(_ int, gos action, _ uintptr) action { return gos }
func markMainThread()                            {}
func steer(pythons action) action                { return pythons }
func steered(action) bool                        { return false }
