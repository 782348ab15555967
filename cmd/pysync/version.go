package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"

	"github.com/pysync/pysync/cpython"
)

const aboutVersion = `Prints this command's version, the Go that built it, and the release of CPython
that is its reference.`

func runVersion(_ context.Context, args []string, stdout, _ io.Writer) (int, error) {
	err := parseFlags(flag.NewFlagSet("version", flag.ContinueOnError), aboutVersion, args, stdout)
	if err != nil {
		return exitCannotRun, err
	}
	version := "(devel)"
	info, ok := debug.ReadBuildInfo()
	if ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	fmt.Fprintf(stdout, "pysync %s (%s %s/%s; reference CPython %s)\n",
		version, runtime.Version(), runtime.GOOS, runtime.GOARCH, cpython.Reference().Version)
	return exitOK, nil
}
