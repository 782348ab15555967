// Command splits measures how often "pysync conform" rejects the mutants of package
// splits. It fails if one is rejected in fewer than 9 runs of 10, unless "pysync
// explore" finds no fault in it either.
//
//	go build -o bin/pysync ./cmd/pysync && go run ./internal/dev/cmd/splits
package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pysync/pysync/conformance"
	"github.com/pysync/pysync/internal/check/reference"
	"github.com/pysync/pysync/internal/dev/splits"
)

var (
	command = flag.String("pysync", "bin/pysync", "the command to measure")
	runs    = flag.Int("runs", 10, "how often conform runs on each mutant")
	cache   = flag.String("cache", "", "keep the builds in this folder, for the next time")
	only    = flag.String("only", "", "take only the mutants whose names match this regular expression")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	chosen, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	source, err := reference.Source()
	if err != nil {
		return err
	}
	mutants, err := splits.Of(source)
	if err != nil {
		return err
	}
	if mutants = slices.DeleteFunc(mutants, func(m splits.Mutant) bool { return !chosen.MatchString(m.Name) }); len(mutants) == 0 || *runs < 1 {
		return errors.New("there is nothing to run")
	}
	var missed []string
	for _, m := range mutants {
		if ok, err := measure(m, source); err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		} else if !ok {
			missed = append(missed, m.Name)
		}
	}
	if missed != nil {
		return fmt.Errorf("conform misses %s", strings.Join(missed, ", "))
	}
	return nil
}

// measure prints a line for m, and reports whether conform did as well as it must.
func measure(m splits.Mutant, source string) (ok bool, err error) {
	dir, err := os.MkdirTemp("", "pysync-splits-")
	if err != nil {
		return false, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only a temporary folder
	if err := m.Write(filepath.Join(dir, "source"), source); err != nil {
		return false, err
	}
	tries, rejections, names := 0, 0, map[string]bool{}
	for ; tries < *runs && 10*(tries-rejections) <= *runs; tries++ {
		// The rounds of its own kind of lock are a part of the whole run, and quicker.
		rejected, out, err := pysync(dir, "conform", "--json", "--only", "rounds/"+m.Kind)
		if err == nil && !rejected {
			rejected, out, err = pysync(dir, "conform", "--json")
		}
		var report conformance.Report
		if err := errors.Join(err, json.Unmarshal(out, &report)); err != nil {
			return false, err
		}
		if rejected {
			rejections++
			names[report.Findings[0].Name] = true
		}
	}
	ok, note := 10*rejections >= 9**runs, strings.Join(slices.Sorted(maps.Keys(names)), " ")
	if !ok {
		_, out, err := pysync(dir, "explore", "--json", "--only", m.Programs)
		var report struct{ Findings []struct{ Class string } }
		if err := errors.Join(err, json.Unmarshal(out, &report)); err != nil {
			return false, err
		}
		// Every mutant takes other steps than the twin, which explore calls a difference.
		if ok = !slices.ContainsFunc(report.Findings, func(f struct{ Class string }) bool { return f.Class != "difference" }); ok {
			note += "(explore finds other steps than the twin's, but no fault)"
		}
	}
	fmt.Printf("%-38s line %3d  %2d of %d  %s\n", m.Name, m.Line, rejections, tries, note)
	return ok, nil
}

// pysync runs the command on the mutant in dir, and keeps its builds out of the user's cache.
func pysync(dir string, args ...string) (rejected bool, out []byte, err error) {
	cmd := exec.Command(*command, append(args, "--cpython", filepath.Join(dir, "source"))...)
	cmd.Env = append(cmd.Environ(), "PYSYNC_CACHE="+cmp.Or(*cache, filepath.Join(dir, "cache")))
	out, err = cmd.Output()
	if failed := new(exec.ExitError); errors.As(err, &failed) {
		if failed.ExitCode() == 1 {
			return true, out, nil
		}
		err = fmt.Errorf("%w: %s", err, failed.Stderr)
	}
	return false, out, err
}
