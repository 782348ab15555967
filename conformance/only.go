package conformance

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pysync/pysync/internal/check/report/verdict"
)

// checkChoice refuses a slip in Options.Only, which would pass by running nothing.
func checkChoice(only string) error {
	for _, l := range layers {
		for _, check := range l.checks() {
			if chooses(only, l.name, check) {
				return nil
			}
		}
	}
	var locks []string
	for _, lock := range slices.Sorted(maps.Keys(verdict.BuiltOn)) {
		locks = append(locks, string(lock))
	}
	return fmt.Errorf(
		"nothing is called %q: choose a layer (%s), a kind of lock (%s), or a check such as mutex/hand-off",
		only, strings.Join(Layers(), ", "), strings.Join(locks, ", "))
}

// chosen reports whether Options.Only lets a layer run its check of that name.
func (r *suite) chosen(layer, check string) bool {
	choosesIt := func(only string) bool { return chooses(only, layer, check) }
	return len(r.opts.Only) == 0 || slices.ContainsFunc(r.opts.Only, choosesIt)
}

func chooses(only, layer, check string) bool {
	only = strings.TrimSuffix(only, "/") + "/"
	return strings.HasPrefix(layer+"/"+check+"/", only) || check != "" && strings.HasPrefix(check+"/", only)
}

// foundationsFirst orders checks by name, so that a cause is met before its effects.
func foundationsFirst(a, b string) int {
	return verdict.FoundationsFirst(verdict.LockIn(a), verdict.LockIn(b))
}
