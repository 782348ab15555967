package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
)

// build returns what go test will build, and the flags that go before the user's.
func (a testArgs) build(ctx context.Context) (b rewrite.Build, defaults []string, err error) {
	b.Packages, b.Version = a.packages, standin.Version
	dir, _ := valueOf(a.flags, "C")
	b.Dir, err = filepath.Abs(dir)
	if err != nil {
		return b, nil, err
	}
	b.Env, err = rewrite.ReadEnvironment(ctx, b.Dir)
	if err != nil {
		return b, nil, err
	}
	flags, err := splitGoFlags(b.Env.GOFLAGS)
	if err != nil {
		return b, nil, err
	}
	flags = append(flags, a.flags...)
	// A cached result would leave no record, and vet would judge the rewritten code.
	for _, f := range [][2]string{{"count", "1"}, {"vet", "off"}} {
		_, given := valueOf(flags, f[0])
		if !given {
			defaults = append(defaults, "-"+f[0]+"="+f[1])
		}
	}
	return b, defaults, applyFlags(&b, flags)
}

// runInterruptibly runs a command that is interrupted with this one, and returns its exit status.
func runInterruptibly(ctx context.Context, cmd *exec.Cmd) (int, error) {
	if report, ok := cmd.Stdout.(*output); ok {
		cmd.Stdout = report.Writer // the file itself, so that nothing need be copied
	}
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(os.Interrupt) }, 5*time.Second
	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		return 0, errors.New("interrupted, so nothing is shown")
	case err != nil && !errors.As(err, new(*exec.ExitError)):
		return 0, err
	}
	return cmd.ProcessState.ExitCode(), nil
}

// handedOver is set for a command that another has built and started.
const handedOver = "PYSYNC_TEST_HANDED_OVER"

// handOver builds the command that suits the port in the folder dir, and has that do the work.
func handOver(ctx context.Context, b rewrite.Build, m *rewrite.Mismatch, dir string, args []string, stdout,
	stderr io.Writer) (int, error) {
	if os.Getenv(handedOver) != "" {
		return 0, m
	}
	path := filepath.Join(dir, "pysync")
	if _, err := b.Go(ctx, slices.Concat([]string{"build", "-o", path, "-overlay=" + b.Overlay}, b.Flags,
		[]string{rewrite.CommandPath})...); err != nil {
		toolchain, _, _ := strings.Cut(b.Env.GOVERSION, " ")
		return 0, fmt.Errorf("%w\nInstall the command that suits the port:\n\tGOTOOLCHAIN=%s go install %s@%s",
			m, toolchain, rewrite.CommandPath, cmp.Or(m.Version, "latest"))
	}
	fmt.Fprintf(stderr, "pysync test: going on with the command of the port's own pysync, built by %s\n",
		b.Env.GOVERSION)
	cmd := exec.CommandContext(ctx, path, append([]string{"test"}, args...)...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Environ(), handedOver+"=1"), stdout, stderr
	code, err := runInterruptibly(ctx, cmd)
	if err == nil && code < 0 {
		err = fmt.Errorf("the port's own command has ended: %v", cmd.ProcessState)
	}
	return code, err
}
