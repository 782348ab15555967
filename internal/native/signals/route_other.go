//go:build !(linux && (amd64 || arm64))

package signals

// Here a signal has one handler, and what both want stays Go's. On macOS that
// handler ignores SIGPIPE by itself.

func routed(host action, _ uintptr) action { return host }
func isRouted(action) bool                 { return false }
func otherHandler(action) uintptr          { return 0 }
func markMainThread()                      {}
func forgetMainThread()                    {}
func steered(pythons action) action        { return pythons }
func isSteered(action) bool                { return false }
