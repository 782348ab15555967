// Command pythons sets up the real interpreters that the tests load, and runs
// programs against them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/pysync/pysync/internal/dev/pythons"
)

const usage = `Usage:
  pythons setup [NAME...]              set the interpreters up in the cache (default: all)
  pythons exec NAME PROGRAM [ARG...]   run a binary so that it can load one
  pythons include NAME                 print the folder of its Python.h

Names: %s,
or any patch release of 3.13 or 3.14, such as 3.14.5t.

All but 3.13, 3.15 and 3.14-debian need micromamba. setup warns of an interpreter
that cannot be had here, and succeeds.
exec exits as the program does; 2 if it could not start, 3 if the interpreter
cannot be had here.
`

const (
	exitCannotRun   = 2
	exitUnavailable = 3
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	code := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(code)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	var err error
	switch {
	case len(args) >= 1 && args[0] == "setup":
		err = setup(ctx, args[1:], stdout, stderr)
	case len(args) >= 3 && args[0] == "exec":
		err = execute(ctx, args[1], args[2:], stdout, stderr)
		var exit *exec.ExitError
		if errors.As(err, &exit) && exit.Exited() {
			return exit.ExitCode()
		}
	case len(args) == 2 && args[0] == "include":
		var p pythons.Python
		p, err = pythons.Find(args[1])
		if err == nil {
			fmt.Fprintln(stdout, p.Include)
		}
	case len(args) == 1 && (args[0] == "--help" || args[0] == "-h"):
		fmt.Fprintf(stdout, usage, strings.Join(pythons.All(), " "))
	default:
		fmt.Fprintf(stderr, usage, strings.Join(pythons.All(), " "))
		return exitCannotRun
	}
	if err == nil {
		return 0
	}
	fmt.Fprintf(stderr, "pythons %s: %v\n", args[0], err)
	if errors.Is(err, pythons.ErrUnavailable) {
		return exitUnavailable
	}
	return exitCannotRun
}

func setup(ctx context.Context, names []string, stdout, stderr io.Writer) error {
	if len(names) == 0 {
		names = pythons.All()
	}
	if err := pythons.Setup(ctx, stderr, names...); err != nil {
		return err
	}
	for _, name := range names {
		p, err := pythons.Find(name)
		switch {
		case errors.Is(err, pythons.ErrUnavailable):
			fmt.Fprintf(stderr, "\n*** WARNING: NOTHING IS TESTED AGAINST PYTHON %s ***\n%v\n\n", name, err)
		case err != nil:
			return err
		default:
			fmt.Fprintf(stdout, "%-11s %-8s %s\n", name, p.Version, p.Lib)
		}
	}
	return nil
}

func execute(ctx context.Context, name string, command []string, stdout, stderr io.Writer) error {
	p, err := pythons.Find(name)
	if err != nil {
		return err
	}
	cmd := p.Command(ctx, command[0], command[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, stdout, stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 10 * time.Second
	return cmd.Run()
}
