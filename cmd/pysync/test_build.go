package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/pysync/pysync/conformance/standin"
	"github.com/pysync/pysync/internal/check/gosearch/rewrite"
)

// readBuild completes run.build, and returns the flags that go before the user's.
func (run *testRun) readBuild(ctx context.Context) (defaults []string, err error) {
	b := &run.build
	b.Packages, b.Version = run.args.packages, standin.Version
	b.Dir, err = filepath.Abs(valueOf(run.args.flags, "C"))
	if err != nil {
		return nil, err
	}
	b.Env, err = rewrite.ReadEnvironment(ctx, b.Dir)
	if err != nil {
		return nil, err
	}
	flags, err := splitGoFlags(b.Env.GOFLAGS)
	if err != nil {
		return nil, err
	}
	flags = append(flags, run.args.flags...)
	// A cached result would leave no record, and vet would judge the rewritten code.
	count, vet := cmp.Or(valueOf(flags, "count"), "1"), cmp.Or(valueOf(flags, "vet"), "off")
	return []string{"-count=" + count, "-vet=" + vet}, applyFlags(b, flags)
}

// interruptibly runs a command that is interrupted with this one, with more variables, and returns its exit status.
func (run *testRun) interruptibly(ctx context.Context, cmd *exec.Cmd, env ...string) (int, error) {
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Environ(), env...), run.stdout, run.stderr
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

// handOver builds the command that suits the port, and has that do the work. Failing that, it returns mismatch.
func (run *testRun) handOver(ctx context.Context, mismatch error, args []string) (int, error) {
	if os.Getenv(handedOver) != "" {
		return 0, mismatch
	}
	b, path := run.build, filepath.Join(run.plan.Dir, "pysync")
	_, err := b.Go(ctx, slices.Concat([]string{"build", "-o", path, "-overlay=" + b.Overlay}, b.Flags,
		[]string{rewrite.CommandPath})...)
	if err != nil {
		return 0, mismatch
	}
	fmt.Fprintln(run.stderr, "pysync test: going on with the command of the port's own pysync, built by",
		b.Env.GOVERSION)
	cmd := exec.CommandContext(ctx, path, append([]string{"test"}, args...)...)
	code, err := run.interruptibly(ctx, cmd, handedOver+"=1")
	if err == nil && code < 0 {
		err = fmt.Errorf("the port's own command has ended: %v", cmd.ProcessState)
	}
	return code, err
}
