//go:build !linux

package loaded

// mayBeJoined cannot tell here, so no thread keeps its state.
func mayBeJoined(any) bool { return true }
