package cpython_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path"

	"github.com/pysync/pysync/cpython"
)

// This needs the network, unless the files are in the user's cache.
func ExampleFetch() {
	fetched, err := cpython.Fetch(context.Background(), cpython.Options{Progress: os.Stderr})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("CPython", fetched.Release.Version, "is in", fetched.Dir)
}

func ExampleFiles() {
	for _, file := range cpython.Files() {
		if path.Ext(file) == ".c" {
			fmt.Println(file)
		}
	}
	// Unordered output:
	// Python/critical_section.c
	// Python/lock.c
	// Python/parking_lot.c
}
