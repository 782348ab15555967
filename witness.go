package pysync

import (
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/loaded"
	"github.com/pysync/pysync/internal/native/objects"
)

// Package hangs imports only the standard library, so it cannot look for a Python.
func init() {
	hang.Python = &objects.Witness{Open: func() (objects.Host, bool) {
		opened, err := loaded.Resident()
		if err != nil {
			return objects.Host{}, false
		}
		usable := opened.Engine().Interpreter != nil
		if !usable {
			_ = opened.Close() // nobody waits in a library that lacks threads
		}
		return objects.Host{Opening: opened}, usable
	}}
}
