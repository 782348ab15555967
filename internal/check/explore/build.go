package explore

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pysync/pysync/internal/check/cbuild"
)

// Build compiles the lock files in source against csrc/explore, with more flags
// for the compiler.
func Build(ctx context.Context, source string, spin bool, flags []string) (cbuild.Library, error) {
	return buildUnit(ctx, "explore/explore.c", source, spin, flags)
}

// BuildOrdered is Build for the pass over memory orders.
func BuildOrdered(ctx context.Context, source string, spin bool, flags []string) (cbuild.Library, error) {
	// Optimizing would add and drop accesses, and their lines come from -g.
	flags = slices.Concat(flags, []string{"-O0", "-g"}, cbuild.AccessHookFlags(ctx))
	return buildUnit(ctx, "explore/orders.c", source, spin, flags)
}

func buildUnit(ctx context.Context, unit, source string, spin bool, flags []string) (cbuild.Library, error) {
	// A shadow stack would not survive the switches between coroutines.
	own := []string{"-Icsrc/explore", cbuild.SpinFlag(spin), "-fcf-protection=none"}
	return cbuild.Build(ctx, cbuild.Spec{Source: source, Unit: unit, Flags: append(own, flags...)})
}

// A variant is one way to compile a tree.
type variant struct{ spin, ordered bool }

var plainVariants = []variant{{spin: false}, {spin: true}}

// buildAll returns the library of each variant, and the name of the release.
func buildAll(ctx context.Context, source string, flags []string, variants []variant) (libraries map[variant]string, release string, err error) {
	built := make([]cbuild.Library, len(variants))
	var builds errgroup.Group
	for i, v := range variants {
		builds.Go(func() (err error) {
			if v.ordered {
				built[i], err = BuildOrdered(ctx, source, v.spin, flags)
			} else {
				built[i], err = Build(ctx, source, v.spin, flags)
			}
			return err
		})
	}
	libraries, err = map[variant]string{}, builds.Wait()
	for i, v := range variants {
		libraries[v], release = built[i].Path, built[i].Release
	}
	return libraries, release, err
}
