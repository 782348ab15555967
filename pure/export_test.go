package pure

import "github.com/pysync/pysync/internal/core/seam"

// Counter returns the number of unfinished tasks.
func (wg *WaitGroup) Counter() int32 { return tasks(seam.Peek(&wg.state)) }
