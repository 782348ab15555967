package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pysync/pysync"
	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/common/child"
	"github.com/pysync/pysync/internal/check/common/reference"
)

// doneInGo has the functions that the table in docs/engines.md explains.
var doneInGo = []string{
	"_PyRecursiveMutex_Lock", "_PyRecursiveMutex_Unlock", "_PyRecursiveMutex_IsLockedByCurrentThread",
	"recursive_mutex_is_owned_by",
}

// tryWrapped requires that what conform catches at the C entry points is caught through the wrappers
// too. If it is not, Go is doing C's work. The stepping is left out, as it can only run C.
func tryWrapped(ctx context.Context, t trial) (outcome, error) {
	if slices.Contains(doneInGo, t.Function) {
		return outcome{mayMiss: true, detail: "Go does this on a loaded library"}, nil
	}
	_, err := once(t.runner, "wrapped original", func() (string, error) { return t.passesWrapped(ctx) })
	if err != nil {
		return outcome{}, err
	}
	library, err := t.library(ctx)
	if err != nil {
		return outcome{}, err
	}
	kind, _ := t.Lock()
	checks := []string{
		choice(conformance.LayerScenarios, kind), choice(conformance.LayerRounds, kind), conformance.LayerPrograms,
	}
	report, err := t.conform(ctx, library, "--only", strings.Join(checks, ","))
	if err != nil || report.Agree() {
		return outcome{mayMiss: true, detail: "not caught at the entry points"}, err
	}
	finding, err := t.wrapped(ctx, library, checks...)
	detail := fmt.Sprintf("entry points: %s; wrappers: %s", report.Findings[0].Name, finding)
	return outcome{caught: finding != "", detail: detail}, err
}

// passesWrapped checks that the original passes through the wrappers.
func (r *runner) passesWrapped(ctx context.Context) (string, error) {
	library, err := reference.Build(ctx, r.source)
	if err != nil {
		return "", err
	}
	finding, err := r.wrapped(ctx, library, conformance.LayerScenarios, conformance.LayerPrograms)
	if finding != "" {
		err = fmt.Errorf("the wrappers fail even without a mutant: %s", finding)
	}
	return library, err
}

// wrapped returns what goes wrong with library through the wrappers, or "". A mutant may crash
// the process, or hang a call that no watchdog is timing, so checkWrapped runs in another.
func (r *runner) wrapped(ctx context.Context, library string, checks ...string) (string, error) {
	args, err := child.Self(append([]string{"-wrapped", library}, checks...)...)
	if err != nil {
		return "", err
	}
	report, err := child.Call(ctx, child.Command{Args: args, Env: r.userEnv}, 5*time.Minute,
		func(child.Message[conformance.Report]) {})
	var crash *child.Crash
	switch {
	case errors.As(err, &crash):
		return fmt.Sprint("a crash: ", crash.Exit), nil
	case err != nil || report.Agree():
		return "", err
	}
	return report.Findings[0].Name, nil
}

func checkWrapped(library string, checks []string) (*conformance.Report, error) {
	lib, err := pysync.Open(library)
	if err != nil {
		return nil, err
	}
	port, err := conformance.Library(lib)
	if err != nil {
		return nil, err
	}
	return conformance.Check(context.Background(), port,
		conformance.Options{Only: checks, TrustReference: true, Watchdog: 3 * time.Second})
}
