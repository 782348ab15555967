package pure

import "github.com/pysync/pysync/internal/core/seam"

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

// Waiters returns how many goroutines wait on c.
func (c *Cond) Waiters() uint32 { return seam.Peek(&c.waiters) }
