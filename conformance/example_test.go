package conformance_test

import (
	"context"
	"fmt"
	"log"
	"unsafe"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/pure"
)

// In a test, conformance.Test(t, port, conformance.Options{}) does all of this.
func ExampleCheck() {
	port := conformance.Port{
		Name:  "my port",
		Mutex: func(at unsafe.Pointer) conformance.Mutex { return (*pure.Mutex)(at) }, // your own type here
	}
	report, err := conformance.Check(context.Background(), port, conformance.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("agree:", report.Agree(), "skipped:", report.Skipped)
	for _, finding := range report.Findings {
		fmt.Println(finding)
	}
}
