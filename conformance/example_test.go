package conformance_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"sync"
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

// Any lock with Lock and Unlock can be held to the promises of CPython's.
func ExamplePort_locker() {
	port := conformance.Port{Name: "sync.RWMutex", Locker: func() sync.Locker { return new(sync.RWMutex) }}
	report, err := conformance.Check(context.Background(), port, conformance.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("agree:", report.Agree())
}

// What "pysync conform --json" prints is a Report.
func ExampleReport() {
	saved := `{"format": 1, "findings": [
		{"name": "mutex/hand-off", "rank": "difference", "side": "my port",
			"summary": "a waiter can be overtaken", "waived": true}]}`
	var report conformance.Report
	if err := json.Unmarshal([]byte(saved), &report); err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Findings[0])
	fmt.Println("agree:", report.Agree())
	// Output:
	// waived mutex/hand-off, in my port: a waiter can be overtaken
	// agree: true
}
