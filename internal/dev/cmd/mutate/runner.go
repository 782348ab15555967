package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pysync/pysync/cpython"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
	"github.com/pysync/pysync/internal/dev/mutate"
	"github.com/pysync/pysync/internal/dev/pythons"
)

// A runner has what the families share.
type runner struct {
	scratch  string
	source   string         // CPython's files as they are
	later    pythons.Python // in the user's cache
	errLater error
	userEnv  []string // with the user's cache, which builds of mutants keep out of
	known    survivors
	mutants  []mutate.Mutant // of every family
	chosen   []mutate.Mutant // of the family that is being tried
	made     sync.Map        // see once
}

func newRunner(ctx context.Context, scratch string) (*runner, error) {
	// survivors.txt goes by line number in the C, so no other release will do.
	fetched, err := cpython.Fetch(ctx, cpython.Options{Release: cpython.Reference().Version, Progress: os.Stderr})
	if err != nil {
		return nil, err
	}
	const cache = "PYSYNC_CACHE"
	r := &runner{scratch: scratch, source: fetched.Dir, userEnv: append(os.Environ(), cache+"="+os.Getenv(cache))}
	r.later, r.errLater = pythons.Find("3.15")
	var errKnown, errMutants error
	r.known, errKnown = parseSurvivors(survivorsText)
	r.mutants, errMutants = allMutants(ctx, r.source)
	return r, errors.Join(errKnown, errMutants, os.Setenv(cache, filepath.Join(scratch, "cache")))
}

// once returns what create returned when it was first called with that key.
func once[T any](r *runner, key string, create func() (T, error)) (T, error) {
	get, _ := r.made.LoadOrStore(key, sync.OnceValues(create))
	return get.(func() (T, error))()
}

// command returns the path of a pysync that is built from this checkout.
func (r *runner) command(ctx context.Context) (string, error) {
	return once(r, "command", func() (string, error) {
		path := filepath.Join(r.scratch, "pysync")
		build := exec.CommandContext(ctx, "go", "build", "-o", path, "./cmd/pysync")
		build.Stderr = os.Stderr
		return path, build.Run()
	})
}

// allMutants leaves out those in C for other systems.
func allMutants(ctx context.Context, source string) ([]mutate.Mutant, error) {
	active, errActive := activeLines(ctx, source)
	inC, errC := mutate.OfC(source)
	inC = slices.DeleteFunc(inC, func(m mutate.Mutant) bool { return !active[fmt.Sprint(m.Path, m.Line)] })
	inTwin, errTwin := mutate.OfTwin()
	inLockers, errLockers := mutate.OfGo(lockers+"/monitor.go", lockers+"/queue.go")
	for i := range inLockers {
		inLockers[i].Kind = ofLockers
	}
	return slices.Concat(inC, inTwin, inLockers), errors.Join(errActive, errC, errTwin, errLockers)
}

var lineMarker = regexp.MustCompile(`^# (\d+) "(?:cpython/)?([^"]*)"`)

// activeLines asks the preprocessor which lines are not for other systems. Its
// keys are a path followed by a line number.
func activeLines(ctx context.Context, source string) (map[string]bool, error) {
	library, err := explore.Build(ctx, source, false, cFlags)
	if err != nil {
		return nil, err
	}
	// A build's folder keeps its inputs.
	cmd := exec.CommandContext(ctx, "cc", "-E", "-DPYSYNC_SPIN=1", "-DPYSYNC_ANY_TREE",
		"-Icsrc/explore", "-Icsrc/include", "-Icpython", "-Icpython/Include/internal", "-Iempty",
		"csrc/explore/explore.c")
	cmd.Dir, cmd.Stderr = filepath.Dir(library.Path), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("cc -E: %w", err)
	}
	active := map[string]bool{}
	file, number := "", 0
	for line := range strings.Lines(string(output)) {
		marker := lineMarker.FindStringSubmatch(line)
		if marker != nil {
			file = marker[2]
			number, _ = strconv.Atoi(marker[1]) // the pattern allows only digits
			continue
		}
		if strings.TrimSpace(line) != "" {
			active[fmt.Sprint(file, number)] = true
		}
		number++
	}
	return active, nil
}
