package csrc_test

import (
	"fmt"
	"io/fs"
	"log"

	"github.com/pysync/pysync/csrc"
)

// The files can be searched as they are. A C compiler needs them written out, as by os.CopyFS.
func Example() {
	found, err := fs.Glob(csrc.Files, "*/Python.h")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(found), "stand-in for Python.h")
	// Output: 1 stand-in for Python.h
}
