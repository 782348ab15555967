package pure

import (
	"sync"
	"unsafe"

	"github.com/pysync/pysync/internal/core/seam"
	"github.com/pysync/pysync/internal/core/waitq"
)

// Counter returns the number of unfinished tasks.
func (wg *WaitGroup) Counter() int32 { return tasks(seam.Peek(&wg.state)) }

// SetTickets makes n the next ticket of c's group, which must be empty. Without a group it does nothing.
func (c *Cond) SetTickets(n uint32) {
	if c.group != nil {
		c.group.drawn, c.group.signalled = n, n
	}
}

// Abandoned returns how many tickets of c's group have been given up and have yet to be skipped.
func (c *Cond) Abandoned() int {
	if c.group == nil {
		return 0
	}
	return len(c.group.abandoned)
}

// FakeMember gives c a group that sleeps on a copy of cond, and seems to have one member.
func (c *Cond) FakeMember(cond *sync.Cond) {
	c.group, c.waiters = &condGroup{drawn: 1}, 1
	assign(&c.group.sleep, cond)
}

// assign is a copy that go vet does not see.
func assign[T any](to, from *T) { *to = *from }

// BucketMutex returns the lock of c's bucket.
func (c *Cond) BucketMutex() *sync.Mutex {
	return (*sync.Mutex)(unsafe.Pointer(&waitq.Lot[uintptr(c.key())%waitq.Buckets].BucketLock))
}

// Waiters returns how many goroutines wait on c.
func (c *Cond) Waiters() uint32 { return seam.Peek(&c.waiters) }
