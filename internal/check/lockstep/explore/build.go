package explore

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/check/common/cbuild"
)

// Build compiles the lock files in source against csrc/explore, with more flags for the
// compiler. ordered asks for the build of the pass over memory orders.
func Build(ctx context.Context, source string, ordered bool, flags []string) (cbuild.Library, error) {
	return cbuild.Build(ctx, variant{ordered: ordered}.spec(ctx, source, flags))
}

// A variant is one way to compile a tree.
type variant struct{ spin, ordered bool }

var plainVariants = []variant{{spin: false}, {spin: true}}

func (v variant) spec(ctx context.Context, source string, flags []string) cbuild.Spec {
	// A shadow stack would not survive the switches between coroutines.
	flags = append([]string{"-Icsrc/explore", cbuild.SpinFlag(v.spin), "-fcf-protection=none"}, flags...)
	if !v.ordered {
		return cbuild.Spec{Source: source, Unit: "explore/explore.c", Flags: flags}
	}
	// Optimizing would add and drop accesses, and their lines come from -g.
	return cbuild.Spec{
		Source: source, Unit: "explore/orders.c",
		Flags: slices.Concat(flags, []string{"-O0", "-g"}, cbuild.AccessHookFlags(ctx)),
	}
}

// buildAll returns the library of each variant, and the name of the release. A variant's
// text, if texts has one, takes the place of its unit.
func buildAll(ctx context.Context, source string, flags []string, variants []variant,
	texts map[variant][]byte) (libraries map[variant]string, release string, err error) {
	built, failures := make([]cbuild.Library, len(variants)), make([]error, len(variants))
	var builds sync.WaitGroup // not an errgroup: what the suite imports is not rewritten for a port that uses it too
	for i, v := range variants {
		builds.Go(func() {
			spec := v.spec(ctx, source, flags)
			spec.Text = texts[v]
			built[i], failures[i] = cbuild.Build(ctx, spec)
		})
	}
	builds.Wait()
	libraries, err = map[variant]string{}, cmp.Or(failures...)
	for i, v := range variants {
		libraries[v], release = built[i].Path, built[i].Release
	}
	return libraries, release, err
}
