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

// runIn runs a tool in dir. On cancellation, that gets the chance to stop its children.
// The error carries the end of its output.
func runIn(ctx context.Context, dir, program string, args ...string) error {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	cmd.Env = append(slices.DeleteFunc(cmd.Environ(), foreignSetting.MatchString), "LC_ALL=C")
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	const shown = 4000
	out, err := cmd.CombinedOutput()
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s %s: %w\n%s", program, args[0], err, out[max(0, len(out)-shown):])
}
