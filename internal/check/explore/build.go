package explore

import (
	"context"
	"sync"

	"github.com/pysync/pysync/internal/check/cbuild"
)

// Build compiles the lock files in source against csrc/explore, with more flags
// for the compiler.
func Build(ctx context.Context, source string, spin bool, flags []string) (cbuild.Library, error) {
	return buildUnit(ctx, "explore/explore.c", source, spin, flags)
}

func buildUnit(ctx context.Context, unit, source string, spin bool, flags []string) (cbuild.Library, error) {
	// A shadow stack would not survive the switches between coroutines.
	own := []string{"-Icsrc/explore", cbuild.SpinFlag(spin), "-fcf-protection=none"}
	return cbuild.Build(ctx, cbuild.Spec{Source: source, Unit: unit, Flags: append(own, flags...)})
}

// buildBoth returns the library for each spin setting, and the name of the release.
func buildBoth(ctx context.Context, opts Options) (map[bool]string, string, error) {
	var spinning cbuild.Library
	var spinErr error
	var other sync.WaitGroup
	other.Go(func() { spinning, spinErr = Build(ctx, opts.Source, true, opts.CFlags) })
	plain, err := Build(ctx, opts.Source, false, opts.CFlags)
	if other.Wait(); err == nil {
		err = spinErr
	}
	return map[bool]string{false: plain.Path, true: spinning.Path}, plain.Release, err
}
