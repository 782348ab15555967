package pythons

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"syscall"
	"time"
)

// foreignSetting matches variables that are meant for another Python or environment.
var foreignSetting = regexp.MustCompile(`^(PYTHON|CONDA_PREFIX)`)

// tool returns a command that runs in dir and, on cancellation, gets the chance
// to stop its children.
func tool(ctx context.Context, dir, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	cmd.Env = append(slices.DeleteFunc(cmd.Environ(), foreignSetting.MatchString), "LC_ALL=C")
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	return cmd
}

// runIn runs a tool. Its error carries the end of the tool's output.
func runIn(ctx context.Context, dir, program string, args ...string) error {
	const shown = 4000
	out, err := tool(ctx, dir, program, args...).CombinedOutput()
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s %s: %w\n%s", program, args[0], err, out[max(0, len(out)-shown):])
}
