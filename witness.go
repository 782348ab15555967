package pysync

import (
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/objects"
)

// Package hangs imports only the standard library, so it cannot look for a Python.
func init() {
	hang.Python = &objects.Witness{Open: func() (objects.Host, bool) {
		lib, err := Process()
		if err != nil {
			return objects.Host{}, false
		}
		host, err := lib.host()
		if err != nil {
			_ = lib.Close() // nobody waits in a library that lacks threads
		}
		return host, err == nil
	}}
}
