// Command pysync obtains CPython's lock files and compares implementations of
// CPython's locks with them. Run "pysync --help" for the subcommands.
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
)

// The exit codes, shared by every subcommand.
const (
	exitOK        = 0 // done; the two sides agree
	exitDifferent = 1 // the two sides differ
	exitCannotRun = 2 // nothing was shown either way
)

// A command is one subcommand. One without a summary is internal and unlisted. If it
// returns an error, it could not run, whatever the exit code beside that.
type command struct {
	name, summary string
	run           func(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error)
}

var commands = []command{
	{"fetch", "obtain and verify CPython's lock files", runFetch},
	{"conform", "compare the twin, or a port's shared library, with CPython's C", runConform},
	{conformWorker, "", runConformWorker},
	{"engines", "list what is built in or installed, and what it lacks", runEngines},
	{enginesWorker, "", runEnginesWorker},
	{"explore", "run the C and the twin in lock-step over every schedule", runExplore},
	{exploreWorker, "", runExploreWorker},
	{"test", "run \"go test\" on a Go port, and search its schedules", runTest},
	{"version", "print the version", runVersion},
}

func main() {
	// These signals cancel the command, so that it removes its temporary files. One that nohup ignores stays ignored.
	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		endings = append(endings, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), endings...)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a write to a closed pipe fails instead
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

// An output remembers its first failure, so that no command need check each write.
type output struct {
	io.Writer
	err error
}

func (o *output) Write(text []byte) (int, error) {
	n, err := o.Writer.Write(text)
	o.err = cmp.Or(o.err, err)
	return n, err
}

// run returns the exit code of a command. One whose report is lost has shown nothing.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		usage(stderr)
		return exitCannotRun
	}
	report := &output{Writer: stdout}
	code, err := dispatch(ctx, args, report, stderr)
	switch {
	case report.err != nil:
		err = fmt.Errorf("cannot write the report: %w", report.err)
	case errors.Is(err, flag.ErrHelp):
		return exitOK
	case err == nil:
		return code
	}
	fmt.Fprintf(stderr, "pysync %s: %v\n", args[0], err)
	return exitCannotRun
}

func dispatch(ctx context.Context, args []string, stdout, stderr io.Writer) (int, error) {
	switch args[0] {
	case "help", "-h", "-help", "--help":
		usage(stdout)
		return exitOK, nil
	case "-version", "--version":
		return runVersion(ctx, args[1:], stdout, stderr)
	}
	for _, c := range commands {
		if c.name == args[0] {
			return c.run(ctx, args[1:], stdout, stderr)
		}
	}
	fmt.Fprintf(stderr, "pysync: unknown command %q\n\n", args[0])
	usage(stderr)
	return exitCannotRun, nil
}

func usage(w io.Writer) {
	fmt.Fprint(w, "Usage: pysync COMMAND [flags]\n\nCommands:\n")
	for _, c := range commands {
		if c.summary != "" {
			fmt.Fprintf(w, "  %-8s %s\n", c.name, c.summary)
		}
	}
	fmt.Fprint(w, "\nRun \"pysync COMMAND --help\" for a command's flags.\n"+
		"Exit status: 0 they agree, 1 they differ, 2 it could not run.\n")
}

func printJSON(w io.Writer, value any) {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // run reports a failure to write
}
