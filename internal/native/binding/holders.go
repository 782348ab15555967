package binding

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
)

// took follows every step that can take a lock, in Go or in C, and returns won.
func took[T any](won bool, kind hang.Kind, lock *T) bool {
	if hang.Holders && won {
		hang.Acquired(kind, unsafe.Pointer(lock))
	}
	return won
}

// releasing comes before every step that releases a lock.
func releasing[T any](kind hang.Kind, lock *T) {
	if hang.Holders {
		hang.Released(kind, unsafe.Pointer(lock))
	}
}

func rwKind(write bool) hang.Kind {
	if write {
		return hang.Write
	}
	return hang.Read
}
