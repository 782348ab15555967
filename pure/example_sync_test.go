package pure_test

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/pure"
)

func ExampleCond() {
	var mu pure.Mutex
	nonEmpty := pure.NewCond(&mu)
	var queue []string
	go func() {
		mu.Lock()
		defer mu.Unlock()
		queue = append(queue, "job")
		nonEmpty.Signal()
	}()

	mu.Lock()
	defer mu.Unlock()
	for len(queue) == 0 {
		nonEmpty.Wait()
	}
	fmt.Println(queue)
	// Output: [job]
}

// A context gives the whole loop one deadline.
func ExampleCond_WaitContext() {
	var mu pure.Mutex
	nonEmpty := pure.NewCond(&mu)
	var queue []string
	take := func(ctx context.Context) (string, error) {
		mu.Lock()
		defer mu.Unlock()
		for len(queue) == 0 {
			if err := nonEmpty.WaitContext(ctx); err != nil {
				return "", err
			}
		}
		job := queue[0]
		queue = queue[1:]
		return job, nil
	}

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	_, err := take(ctx)
	fmt.Println(err)
	// Output: context deadline exceeded
}

func ExampleCond_WaitTimed() {
	var mu pure.Mutex
	cond := pure.NewCond(&mu)
	mu.Lock()
	defer mu.Unlock()
	fmt.Println("signalled:", cond.WaitTimed(time.Millisecond), "locked:", mu.IsLocked())
	// Output: signalled: false locked: true
}

func ExampleWaitGroup() {
	squares := make([]int, 4)
	var wg pure.WaitGroup
	for i := range squares {
		wg.Go(func() { squares[i] = i * i })
	}
	wg.Wait()
	fmt.Println(squares)
	// Output: [0 1 4 9]
}

func ExampleWaitGroup_WaitTimed() {
	var stop pure.Event
	var workers pure.WaitGroup
	workers.Go(stop.Wait)
	fmt.Println(workers.WaitTimed(time.Millisecond))
	stop.Notify()
	fmt.Println(workers.WaitTimed(time.Hour))
	// Output:
	// false
	// true
}

// Giving up on the wait does not stop the tasks.
func ExampleWaitGroup_WaitContext() {
	var stop pure.Event
	defer stop.Notify()
	var workers pure.WaitGroup
	workers.Go(stop.Wait)

	grace, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(workers.WaitContext(grace))
	// Output: context deadline exceeded
}

// errgroup limits how many tasks run and collects the first error, but its Wait
// cannot give up. A WaitGroup around it adds the deadline.
func ExampleWaitGroup_errgroup() {
	var firstErr error
	var wg pure.WaitGroup
	wg.Go(func() {
		var g errgroup.Group
		g.SetLimit(2)
		for _, field := range []string{"1", "two", "3"} {
			g.Go(func() error {
				_, err := strconv.Atoi(field)
				return err
			})
		}
		firstErr = g.Wait()
	})

	if !wg.WaitTimed(time.Hour) {
		fmt.Println("still running")
		return
	}
	fmt.Println(firstErr)
	// Output: strconv.Atoi: parsing "two": invalid syntax
}
