package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/reference"
	"github.com/pysync/pysync/internal/dev/mutate"
)

// What conform catches at the C entry points, it must catch through the wrappers too. If it does
// not, Go is doing C's work. The stepping is left out, as it can only run C.
func init() {
	families["wrappers"] = &family{sample: 2, serial: true, mutants: ofKind(mutate.C), try: tryWrapped}
}

// doneInGo has the functions that the table in docs/engines.md explains.
var doneInGo = []string{
	"_PyRecursiveMutex_Lock", "_PyRecursiveMutex_Unlock", "_PyRecursiveMutex_IsLockedByCurrentThread",
	"recursive_mutex_is_owned_by",
}

func tryWrapped(ctx context.Context, t trial) (outcome, error) {
	if slices.Contains(doneInGo, t.Function) {
		return outcome{mayMiss: true, detail: "Go does this on a loaded library"}, nil
	}
	_, err := once(t.runner, "wrapped original", func() (string, error) { return t.passesWrapped(ctx) })
	if err != nil {
		return outcome{}, err
	}
	library, _, err := t.library(ctx)
	if err != nil {
		return outcome{}, err
	}
	kind, _ := t.Lock()
	checks := onRealThreads(kind)
	report, err := t.conform(ctx, library, append(brief, "--only", strings.Join(checks, ","))...)
	if err != nil || report.Agree() {
		return outcome{mayMiss: true, detail: "not caught at the entry points"}, err
	}
	finding, err := t.wrapped(ctx, library, checks)
	detail := fmt.Sprintf("entry points: %s; wrappers: %s", report.Findings[0].Name, finding)
	return outcome{caught: finding != "", detail: detail}, err
}

func onRealThreads(kind string) []string {
	return []string{
		choice(conformance.LayerScenarios, kind), choice(conformance.LayerRounds, kind), conformance.LayerPrograms,
	}
}

// passesWrapped checks that the original passes through the wrappers.
func (r *runner) passesWrapped(ctx context.Context) (string, error) {
	library, err := reference.Build(ctx, r.source)
	if err != nil {
		return "", err
	}
	finding, err := r.wrapped(ctx, library, []string{conformance.LayerScenarios, conformance.LayerPrograms})
	if finding != "" {
		err = fmt.Errorf("the wrappers fail even without a mutant: %s", finding)
	}
	return library, err
}

// wrapped returns the first line of what goes wrong with library through the wrappers, or "".
func (r *runner) wrapped(ctx context.Context, library string, checks []string) (string, error) {
	path, err := once(r, "wrapped", func() (string, error) {
		path := filepath.Join(r.scratch, "wrapped")
		return path, exec.CommandContext(ctx, "go", "build", "-o", path, "./internal/dev/cmd/mutate/wrapped").Run()
	})
	if err != nil {
		return "", fmt.Errorf("building the command wrapped: %w", err)
	}
	// A mutant can hang a call that no watchdog is timing.
	limited, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(limited, path, append([]string{library}, checks...)...)
	cmd.Env = r.userEnv
	out, err := cmd.CombinedOutput()
	if err == nil {
		return "", nil
	}
	const couldNotRun = 3
	line, _, _ := strings.Cut(string(out), "\n")
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() == couldNotRun {
		return "", fmt.Errorf("wrapped: %w: %s", err, line)
	}
	return fmt.Sprintf("%s (%v)", line, err), ctx.Err()
}
