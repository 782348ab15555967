package explore

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/pysync/pysync/internal/check/common/cbuild"
	"github.com/pysync/pysync/internal/check/common/tree"
)

// Build compiles the lock files in source against csrc/explore, with more flags for the
// compiler. ordered asks for the build of the pass over memory orders.
func Build(ctx context.Context, source string, ordered bool, flags []string) (cbuild.Library, error) {
	t := subject{dir: source, flags: flags}
	return cbuild.Build(ctx, t.spec(ctx, variant{ordered: ordered}))
}

// A variant is one way to compile a tree.
type variant struct{ spin, ordered bool }

var plainVariants = []variant{{spin: false}, {spin: true}}

// A subject is a tree of C, and its builds.
type subject struct {
	*tree.Tree
	dir   string
	flags []string           // for the compiler
	texts map[variant][]byte // to compile in place of a variant's unit

	libraries map[variant]string
	release   string
}

func (t *subject) spec(ctx context.Context, v variant) cbuild.Spec {
	spec := cbuild.Spec{Source: t.dir, Unit: "explore/explore.c", Text: t.texts[v]}
	// A shadow stack would not survive the switches between coroutines.
	spec.Flags = append([]string{"-Icsrc/explore", cbuild.SpinFlag(v.spin), "-fcf-protection=none"}, t.flags...)
	if v.ordered {
		// Optimizing would add and drop accesses, and their lines come from -g.
		spec.Unit, spec.Flags = "explore/orders.c", slices.Concat(spec.Flags, []string{"-O0", "-g"},
			cbuild.AccessHookFlags(ctx))
	}
	return spec
}

func (t *subject) build(ctx context.Context, variants []variant) error {
	built, failures := make([]cbuild.Library, len(variants)), make([]error, len(variants))
	var builds sync.WaitGroup // not an errgroup: what the suite imports is not rewritten for a port that uses it too
	for i, v := range variants {
		builds.Go(func() { built[i], failures[i] = cbuild.Build(ctx, t.spec(ctx, v)) })
	}
	builds.Wait()
	t.libraries = map[variant]string{}
	for i, v := range variants {
		t.libraries[v], t.release = built[i].Path, built[i].Release
	}
	return cmp.Or(failures...)
}

// build compiles the variants of each tree. It takes only a moment, and even a report that is
// cut short names the release, so nothing cancels it.
func (s *search) build(variants []variant) (err error) {
	ctx := context.Background()
	if s.Base != "" {
		err = s.prepareBase(ctx, variants)
	}
	for _, t := range s.trees {
		if err == nil {
			err = t.build(ctx, variants)
		}
	}
	return err
}
