//go:build !plan9
// +build !plan9

// Package legacy is a module whose language has no generics.
package legacy

// A Lock is a channel with one slot.
type Lock chan struct{}

func (l Lock) Lock()   { l <- struct{}{} }
func (l Lock) Unlock() { <-l }

func (l Lock) TryLock() bool {
	select {
	case l <- struct{}{}:
		return true
	default:
		return false
	}
}
