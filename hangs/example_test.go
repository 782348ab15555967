package hangs_test

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/pysync/pysync/hangs"
	"github.com/pysync/pysync/pure"
)

func ExampleSnapshot() {
	var ready pure.Event
	var workers sync.WaitGroup
	workers.Go(ready.Wait)
	defer workers.Wait()
	defer ready.Notify()

	// A watchdog looks now and then. Printing the report shows each waiter's stack.
	report := hangs.Snapshot()
	for ; len(report.Locks) == 0; report = hangs.Snapshot() {
		time.Sleep(time.Millisecond)
	}
	for _, lock := range report.Locks {
		kind, _, _ := strings.Cut(lock.Name, " ")
		fmt.Println(len(lock.Waiters), "waiting for an", kind)
	}
	// Output: 1 waiting for an event
}
