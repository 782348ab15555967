//go:build !(linux && (amd64 || arm64) && !android)

package stacks

// Enlarge does nothing here.
func Enlarge() {}

// LeaveSmall does nothing here.
func LeaveSmall() bool { return false }

// OfCaller cannot tell here, so Python is left to find out by itself.
func OfCaller() Stack { return Stack{} }
