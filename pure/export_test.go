package pure

import "github.com/pysync/pysync/internal/core/seam"

// Counter returns the number of unfinished tasks.
func (wg *WaitGroup) Counter() int32 { return tasks(seam.Peek(&wg.state)) }

// Waiters returns how many goroutines wait on c.
func (c *Cond) Waiters() uint32 { return seam.Peek(&c.waiters) }
