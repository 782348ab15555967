package standin_test

import (
	"fmt"

	"github.com/pysync/pysync/conformance/standin"
)

// This is what "pysync test" makes of
//
//	go func() { c <- "hello" }()
//	select {
//	case word := <-c:
//		fmt.Println(word)
//	case <-never:
//	}
//
// Outside a search, it does what that does.
func Example() {
	c, never := make(chan string), make(chan int)
	standin.Go(func() { standin.Send(c)("hello") })
	first := standin.Receiving(c)
	if standin.Select(false, first.Case, standin.Receiving(never).Case) == 0 {
		fmt.Println(first.Value)
	}
	// Output: hello
}
