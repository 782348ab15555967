package seam

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/race"
)

// A BucketLock guards one bucket of a parking lot.
type BucketLock struct{ mu sync.Mutex }

// Lock takes the bucket.
func (l *BucketLock) Lock() {
	if stepping && driver != nil {
		driver.Step(OpTakeBucket, unsafe.Pointer(l), 0, 0, 0)
		return
	}
	race.Hide()
	l.mu.Lock()
	race.Show()
}

// Unlock releases the bucket.
func (l *BucketLock) Unlock() {
	if stepping && driver != nil {
		driver.Step(OpReleaseBucket, unsafe.Pointer(l), 0, 0, 0)
		return
	}
	race.Hide()
	l.mu.Unlock()
	race.Show()
}
