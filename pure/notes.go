package pure

import (
	"unsafe"

	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/core/race"
)

// noteHolder tells the tools that are built in that lock has been acquired.
func noteHolder(kind hang.Kind, lock unsafe.Pointer) {
	race.Acquire(lock)
	if hang.Holders {
		hang.Acquired(kind, lock)
	}
}

// noteRelease tells them that lock is about to be released.
func noteRelease(kind hang.Kind, lock unsafe.Pointer) {
	race.Release(lock)
	if hang.Holders {
		hang.Released(kind, lock)
	}
}
