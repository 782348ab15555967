package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/pysync/pysync/internal/dev/mutate"
)

// conform tries a split under "pysync conform", which must reject it in 9 runs of
// 10, unless the search finds no fault in it either.
func (r *runner) conform(ctx context.Context, m mutate.Mutant, dir string) (v verdict, detail string, err error) {
	source := filepath.Join(dir, "cpython")
	if err := m.Write(source, r.source); err != nil {
		return "", "", err
	}
	kind, programs := m.Lock()
	tries, rejections := 0, 0
	for ; tries < *runs && 10*(tries-rejections) <= *runs; tries++ {
		// The steps of its own kind of lock are a part of the whole run, and quicker.
		found, err := findings(ctx, source, "conform", "--only", "steps/"+kind)
		if err == nil && len(found) == 0 {
			found, err = findings(ctx, source, "conform")
		}
		if err != nil {
			return "", "", err
		} else if len(found) > 0 {
			rejections, detail = rejections+1, found[0].Name
		}
	}
	if detail = fmt.Sprintf("%d runs of %d %s", rejections, tries, detail); 10*rejections >= 9**runs {
		return caught, detail, nil
	}
	// Every mutant takes other steps than the twin, which explore calls a difference.
	found, err := findings(ctx, source, "explore", "--only", programs)
	if slices.ContainsFunc(found, func(f finding) bool { return f.Class != "difference" }) {
		return survived, detail, err
	}
	return equivalent, detail, err
}

type finding struct{ Name, Class string }

func findings(ctx context.Context, source string, args ...string) ([]finding, error) {
	out, err := exec.CommandContext(ctx, *command, append(args, "--json", "--cpython", source)...).Output()
	if failed := new(exec.ExitError); errors.As(err, &failed) && failed.ExitCode() != 1 {
		return nil, fmt.Errorf("%w: %s", err, failed.Stderr)
	} else if out == nil {
		return nil, err
	}
	var report struct{ Findings []finding }
	err = json.Unmarshal(out, &report)
	return report.Findings, err
}
