package seam

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/race"
)

// A Pool recycles waiter records, which C keeps on the waiting thread's
// stack. The first field of T must be its Sema. Get and Put correspond to
// _PySemaphore_Init and _PySemaphore_Destroy.
type Pool[T any] struct{ free sync.Pool }

// Get returns a record whose Sema has no pending Post.
func (p *Pool[T]) Get() *T {
	if stepping && driver != nil {
		fresh := func() *Sema { return (*Sema)(unsafe.Pointer(new(T))) }
		return (*T)(unsafe.Pointer(driver.Borrow(unsafe.Pointer(p), unsafe.Sizeof(*(*T)(nil)), fresh)))
	}
	race.Hide()
	record, _ := p.free.Get().(*T)
	race.Show()
	if record == nil {
		record = new(T)
	}
	return record
}

// Put takes back a record that nobody will Post to.
func (p *Pool[T]) Put(record *T) {
	if stepping && driver != nil {
		driver.Return(unsafe.Pointer(p), (*Sema)(unsafe.Pointer(record)))
		return
	}
	race.Hide()
	p.free.Put(record)
	race.Show()
}
