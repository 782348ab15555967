// Package c calls C.
package c

// static void nothing(void) {}
import "C"

import "sync"

var mu sync.Mutex

// Call calls a function in C.
func Call() {
	mu.Lock()
	defer mu.Unlock()
	C.nothing()
}
