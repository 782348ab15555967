// Command worker is a worker of the lock-step search and nothing else, so that it
// is quick to link once for each mutant of the twin.
package main

import (
	"log"

	"github.com/pysync/pysync/internal/check/worker"
)

func main() {
	if err := worker.Serve(); err != nil {
		log.Fatal(err)
	}
}
