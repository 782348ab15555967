// Command wrapped LIBRARY CHECK... checks a shared library through pysync's wrappers, where
// "pysync conform --lib" checks its entry points. It is a process of its own, for the mutation
// run, because a mutant may crash it. If all agree it prints nothing, and exits with 0.
package main

import (
	"context"
	"log"
	"os"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
)

func main() {
	log.SetFlags(0)
	lib, err := pysync.Open(os.Args[1])
	must(err)
	port, err := conformance.Library(lib)
	must(err)
	report, err := conformance.Check(context.Background(), port,
		conformance.Options{Only: os.Args[2:], TrustReference: true, Watchdog: 3 * time.Second})
	must(err)
	if !report.Agree() {
		log.Fatal(report.Findings[0].Name)
	}
}

// must exits with 3, since the Go runtime has 2 for a crash.
func must(err error) {
	if err != nil {
		log.Print(err)
		os.Exit(3)
	}
}
