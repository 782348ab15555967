// Command standalone is a worker of the search and nothing else, so that it is
// quick to build when one is needed.
package main

import (
	"log"

	"github.com/pysync/pysync/internal/check/lockstep/worker"
)

func main() {
	if err := worker.Serve(); err != nil {
		log.Fatal(err)
	}
}
