package pysync

import (
	"github.com/pysync/pysync/internal/core/hang"
	"github.com/pysync/pysync/internal/native/library"
	"github.com/pysync/pysync/internal/native/loaded"
	"github.com/pysync/pysync/internal/native/objects"
)

// Package hangs imports only the standard library, so it cannot look for a Python.
func init() {
	hang.Python = &objects.Witness{Open: func() (objects.Host, bool) {
		opened, err := loaded.Glance()
		if err != nil {
			return objects.Host{}, false
		}
		lib := &Library{*library.Loaded(opened)}
		host, err := lib.host()
		if err != nil {
			_ = lib.Close() // nobody waits in a library that lacks threads
		}
		return host, err == nil
	}}
}
