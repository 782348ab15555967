package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
)

// The search stops the twin at each step, and the hooks for that would slow every
// user of package pure. So they are compiled in only under a build tag, and a
// command that was installed without the tag builds its worker when it needs one.

const (
	module     = "github.com/pysync/pysync"
	standalone = "internal/check/lockstep/worker/standalone"
)

// Supported returns an error on a platform where the search cannot run.
func Supported() error {
	if (runtime.GOOS == "linux" || runtime.GOOS == "darwin") &&
		(runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64") {
		return nil
	}
	return fmt.Errorf("the search runs on Linux and macOS, for amd64 and arm64, and this is %s/%s", runtime.GOOS,
		runtime.GOARCH)
}

// Build compiles a worker to output, from the source that this program was built
// from, with more flags for "go build".
func Build(ctx context.Context, output string, flags ...string) error {
	dir, err := source(ctx)
	if err != nil {
		return err
	}
	args := append([]string{"build", "-tags=pysync_explore", "-buildvcs=false", "-ldflags=-s -w", "-o", output},
		flags...)
	_, err = runGo(ctx, dir, filepath.Dir(output), append(args, "./"+standalone)...)
	return err
}

// source returns the module's folder: where this file was compiled, or else, after
// -trimpath or a cleaned module cache, a download of the same version.
func source(ctx context.Context) (string, error) {
	_, file, _, _ := runtime.Caller(0)
	dir := filepath.Join(file, "..", "..", "..", "..", "..")
	_, err := os.Stat(filepath.Join(dir, standalone))
	if err == nil && filepath.IsAbs(dir) {
		return dir, nil
	}
	info, ok := debug.ReadBuildInfo()
	if !ok || info.Main.Sum == "" || info.Main.Path != module {
		return "", fmt.Errorf("the source that this command was built from is not at %s", dir)
	}
	out, err := runGo(ctx, os.TempDir(), os.TempDir(), "mod", "download", "-json", module+"@"+info.Main.Version)
	if err != nil {
		return "", err
	}
	var download struct{ Dir string }
	err = json.Unmarshal(out, &download)
	return download.Dir, err
}

// runGo runs the go command for this machine, whatever project the user's
// settings are meant for. If ctx ends it, it leaves its temporary files in scratch.
func runGo(ctx context.Context, dir, scratch string, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0", "GOWORK=off", "GOFLAGS=-mod=readonly", "GOOS="+runtime.GOOS,
		"GOARCH="+runtime.GOARCH, "GOTMPDIR="+scratch)
	out, err := cmd.Output()
	failed := new(exec.ExitError)
	if errors.As(err, &failed) {
		return nil, fmt.Errorf("go %s: %w\n%s%s", args[0], err, failed.Stderr, out)
	}
	return out, err
}
